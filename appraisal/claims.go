package appraisal

import (
	"cmp"
	"strconv"
	"time"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

const (
	codeProfileRefused result.Code = "profile_refused"
	codeTooOld         result.Code = "too_old"
	codeFromTheFuture  result.Code = "from_the_future"
	codeNonceMismatch  result.Code = "nonce_mismatch"
	codeAgeUnchecked   result.Code = "age_unchecked"
	codeLevelTooLow    result.Code = "level_too_low"
)

// clockSkew is how far into the future the specification lets iat lie.
const clockSkew = 5 * time.Minute

func (a *audit) checkSignature() result.Check {
	return result.Passed(CheckSignature, "it agrees with the record's own "+string(a.claims.Confirmation.Key.Algorithm())+" key")
}

func (a *audit) checkSchema() result.Check {
	var err error
	if want := a.trust.Profile; want != "" && want != a.claims.Profile {
		err = result.Refuse(codeProfileRefused, "found profile %s, and only %s is admitted", a.claims.Profile, want)
	}
	form := " record"
	if a.record.Format == record.CMCP {
		form = " claim in a cMCP envelope"
	}
	return result.Concluded(CheckSchema, err, "a well-formed "+string(a.claims.Profile)+form)
}

func (a *audit) checkFreshness(inclusion inclusionFindings) result.Check {
	asOf, when := a.at, " ago"
	if inclusion.included && inclusion.loggedAt.Before(a.at) {
		asOf, when = inclusion.loggedAt, " before its log entry"
	}
	age := asOf.Sub(time.Unix(a.claims.IssuedAt, 0))
	limit := cmp.Or(a.trust.MaxAge, DefaultMaxAge)
	if err := a.freshnessError(age, limit, when); err != nil {
		return result.Failed(CheckFreshness, err)
	}
	detail := "issued " + span(max(age, 0)) + when
	switch {
	case a.trust.Nonce != "":
		detail += ", with your nonce"
	case limit == NoMaxAge:
		return result.Skipped(CheckFreshness, codeAgeUnchecked, detail+"; the age limit is switched off")
	}
	return result.Passed(CheckFreshness, detail)
}

func (a *audit) freshnessError(age, limit time.Duration, when string) error {
	switch want := a.trust.Nonce; {
	case want != "" && want != a.claims.Runtime.Nonce:
		return result.Refuse(codeNonceMismatch, "found the nonce %s, want %s", text.Quote(a.claims.Runtime.Nonce), text.Quote(want))
	case age < -clockSkew:
		return result.Refuse(codeFromTheFuture, "dated %s, more than 5 minutes ahead; check both clocks, and --at", a.issuedAt())
	case limit != NoMaxAge && age > limit:
		return result.Refuse(codeTooOld, "issued %s%s, and the limit is %s; to judge it at its own time, add --at %s", span(age), when, span(limit), a.issuedAt())
	}
	return nil
}

func (a *audit) issuedAt() string { return time.Unix(a.claims.IssuedAt, 0).UTC().Format(time.RFC3339) }

// span writes a duration in the largest unit that it holds twice.
func span(d time.Duration) string {
	const day = 24 * time.Hour
	switch {
	case d >= 2*day:
		return text.Count(int64(d/day), "day")
	case d >= 2*time.Hour:
		return text.Count(int64(d/time.Hour), "hour")
	case d >= 2*time.Minute:
		return text.Count(int64(d/time.Minute), "minute")
	}
	return text.Count(int64(d/time.Second), "second")
}

func (v *Verifier) checkLevel(proven int) result.Check {
	want := v.trust.RequireLevel
	if want == 0 {
		return result.Check{}
	}
	var err error
	if proven < want {
		needs := [...]string{"a key bound to verified hardware", "a verified log entry"}
		err = result.Refuse(codeLevelTooLow, "level %d is proven and %d is required; the next level needs %s", proven, want, needs[proven])
	}
	return result.Concluded(CheckLevel, err, "level "+strconv.Itoa(proven)+" is proven, and "+strconv.Itoa(want)+" is required")
}
