package appraisal

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"slices"
	"time"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

const (
	codeRevocationsMissing    result.Code = "revocation_bundle_missing"
	codeRevocationsExpired    result.Code = "revocation_bundle_expired"
	codeRevocationsStale      result.Code = "revocation_bundle_stale"
	codeRevocationsOtherLog   result.Code = "revocation_bundle_other_log"
	codeRevocationsSelfSigned result.Code = "revocation_bundle_not_independent"
	codeRevocationByKid       result.Code = "revocation_by_kid"
)

// revocations holds the auditor's bundles, once their signatures have verified.
type revocations struct {
	bundles []*anchor.Bundle // the newest first
	byKey   map[string][]anchor.Statement
	// kid is a name, and no thumbprint, by which some statement revokes a key.
	kid string
}

func openRevocations(trust *LedgerTrust) (revocations, error) {
	if len(trust.Revocations) == 0 {
		return revocations{}, nil
	}
	if len(trust.RevocationAuthorities) == 0 {
		return revocations{}, errors.New("you gave revocations, and no key to check them with; add --revocation-authority, or revocation_authorities in the trust file")
	}
	r := revocations{byKey: map[string][]anchor.Statement{}}
	for _, file := range trust.Revocations {
		bundle, err := anchor.OpenBundle(file.Data, trust.RevocationAuthorities)
		if err != nil {
			return r, input.Named(cmp.Or(file.Name, "a revocation bundle"), err)
		}
		r.bundles = append(r.bundles, bundle)
		for _, statement := range bundle.Statements {
			r.byKey[statement.KeyID] = append(r.byKey[statement.KeyID], statement)
			if raw, err := b64.Decode(statement.KeyID); err != nil || len(raw) != sha256.Size {
				r.kid = statement.KeyID
			}
		}
	}
	slices.SortStableFunc(r.bundles, func(a, b *anchor.Bundle) int { return b.IssuedAt.Compare(a.IssuedAt) })
	return r, nil
}

// checkRevocation follows section 3.2.3. A statement counts even after its
// bundle has expired; only the absence of one needs a current bundle.
func (a *audit) checkRevocation(inclusion inclusionFindings) result.Check {
	bundles := a.ledger.revocations.bundles
	if len(bundles) == 0 {
		return result.Skipped(CheckRevocation, codeRevocationsMissing, "you gave no revocation bundle")
	}
	statements := a.statementsOnKey()
	for _, statement := range statements {
		if err := a.admit(statement, inclusion.position); err != nil {
			return result.Failed(CheckRevocation, withReason(err, statement.Reason))
		}
	}
	var unfit error
	for _, bundle := range bundles {
		err := a.whyUnfit(bundle, inclusion.position)
		if kid := a.ledger.revocations.kid; err == nil && kid != "" {
			return result.Warned(CheckRevocation, codeRevocationByKid, "a key is revoked by the kid "+text.Quote(kid)+", which its thief could leave out")
		}
		if err == nil {
			detail := "not revoked, by the bundle of "
			if len(statements) > 0 {
				detail = "logged before the key's revocation; bundle of "
			}
			return result.Passed(CheckRevocation, detail+bundle.IssuedAt.Format(time.RFC3339))
		}
		if unfit == nil || result.CodeOf(unfit) == codeRevocationsOtherLog {
			unfit = err
		}
	}
	return result.Skipped(CheckRevocation, result.CodeOf(unfit), unfit.Error())
}

func (a *audit) statementsOnKey() []anchor.Statement {
	byKey := a.ledger.revocations.byKey
	if len(byKey) == 0 {
		return nil
	}
	return slices.Concat(byKey[a.claims.Confirmation.Key.String()], byKey[kidOf(a.record)])
}

// kidOf returns the kid of a JSON record's key, or "".
func kidOf(r *record.Record) string {
	if r.Format == record.COSE {
		return ""
	}
	claims, _ := strictjson.Parse(r.Bytes()) // an opened record is valid JSON
	if r.Format == record.CMCP {
		claims = claims.Get("trace")
	}
	return claims.Get("cnf", "jwk", "kid").Text()
}

func (a *audit) admit(statement anchor.Statement, position logPosition) error {
	// Opening the bundle cannot see this when the statement names a kid.
	if statement.Authority == a.claims.Confirmation.Key {
		return result.Refuse(anchor.CodeSelfRevocation, "the key signed its own revocation, so the boundary in it cannot be believed")
	}
	for _, placed := range position {
		if placed.log.ID == statement.LogID {
			return statement.Admit(placed.log, placed.entry)
		}
	}
	err := statement.Admit(nil, anchor.Entry{})
	if result.CodeOf(err) == anchor.CodeKeyRevokedUnplaced && slices.ContainsFunc(position, placement.unnamed) {
		return result.Refuse(anchor.CodeKeyRevokedUnplaced, "%w; if your entries are from it, say so with --log-id", err)
	}
	return err
}

func (p placement) unnamed() bool { return p.log.ID == "" }

func withReason(err error, reason string) error {
	if reason == "" {
		return err
	}
	return result.Refuse(result.CodeOf(err), "%w (reason: %s)", err, text.Quote(reason))
}

// whyUnfit returns nil if a bundle's silence about the record's key means something.
func (a *audit) whyUnfit(bundle *anchor.Bundle, position logPosition) error {
	covers := func(p placement) bool { return p.unnamed() || p.log.ID == bundle.LogID }
	age, limit := a.at.Sub(bundle.IssuedAt), cmp.Or(a.trust.MaxAge, DefaultMaxAge)
	switch byKey := a.ledger.revocations.byKey; {
	case position != nil && !slices.ContainsFunc(position, covers):
		return result.Refuse(codeRevocationsOtherLog, "your bundle is for another log, %s", text.Quote(bundle.LogID))
	case bundle.Authority == a.claims.Confirmation.Key:
		return result.Refuse(codeRevocationsSelfSigned, "the record's own key signed your bundle")
	case len(byKey) > 0 && byKey[bundle.Authority.String()] != nil:
		return result.Refuse(codeRevocationsSelfSigned, "a revoked key signed your bundle")
	case a.at.After(bundle.ValidUntil):
		return result.Refuse(codeRevocationsExpired, "your bundle expired at %s", bundle.ValidUntil.Format(time.RFC3339))
	case age > limit:
		return result.Refuse(codeRevocationsStale, "your bundle is %s old, and the limit is %s", span(age), span(limit))
	}
	return nil
}
