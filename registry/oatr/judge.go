package oatr

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// The kinds of result.
const (
	KindRegistry = "oatr-registry"
	KindToken    = "oatr-token"
	KindProof    = "oatr-proof"
)

// The ids of a registry's checks. CheckEntries appears once for each odd entry.
const (
	CheckManifest    = "manifest"
	CheckRevocations = "revocations"
	CheckFreshness   = "freshness"
	CheckEntries     = "entries"
)

// The ids of a token's checks, in order.
const (
	CheckRegistry   = "registry"
	CheckFormat     = "format"
	CheckRevocation = "revocation"
	CheckIssuer     = "issuer"
	CheckKey        = "key"
	CheckSignature  = "signature"
	CheckClaims     = "claims"
	CheckAudience   = "audience"
	CheckExpiry     = "expiry"
	CheckNonce      = "nonce"
	CheckRecord     = "record"
)

// JudgeRegistry is Open and Current as a result, which also lists odd entries.
func JudgeRegistry(files Files, roots RootKeys, now time.Time) result.Result {
	r := &Registry{}
	manifestErr, revocationsErr := r.readManifest(files.Manifest, roots), r.readRevocations(files.Revocations, roots)
	checks := []result.Check{
		r.manifest.judge(CheckManifest, manifestErr, now),
		r.revocations.judge(CheckRevocations, revocationsErr, now),
	}
	if checks[0].Result == result.Fail || checks[1].Result == result.Fail {
		return conclude(KindRegistry, append(checks, result.Unreached(CheckFreshness), result.Unreached(CheckEntries)), "")
	}
	checks = append(checks, result.Concluded(CheckFreshness, r.fresh(now), "current until "+stamp(r.Expires())))
	judged := conclude(KindRegistry, append(checks, r.judgeEntries(now)...), "A root key that you pinned signed this registry, and it is current.")
	judged.About = []result.Fact{
		{Name: "registry", Value: roots.registryID},
		{Name: "generated", Value: stamp(r.manifest.generated)},
		{Name: "lists", Value: text.Count(len(r.issuers), "issuer") + ", " + text.Count(len(r.revoked), "revocation")},
	}
	return judged
}

func (e *edition) judge(id string, err error, now time.Time) result.Check {
	if err == nil {
		err = e.inForce(now)
	}
	return result.Concluded(id, err, "signed by the root key "+text.Quote(e.root.ID))
}

func (r *Registry) judgeEntries(now time.Time) (checks []result.Check) {
	for _, problem := range r.problems {
		checks = append(checks, result.Warned(CheckEntries, CodeEntryInvalid, problem.Error()))
	}
	unlisted := r.unlisted
	for _, id := range slices.Sorted(maps.Keys(r.issuers)) {
		for _, key := range r.issuers[id].keys {
			if key.status != Active || result.CodeOf(key.usable(now)) != CodeKeyExpired {
				continue
			}
			if len(checks) == limits.OATRProblems {
				unlisted++
				continue
			}
			checks = append(checks, result.Warned(CheckEntries, CodeKeyExpired,
				fmt.Sprintf("the key %s of %s is listed as active, but expired at %s", text.Quote(key.id), text.Quote(id), stamp(key.expires))))
		}
	}
	switch {
	case unlisted > 0:
		checks = append(checks, result.Warned(CheckEntries, CodeEntryInvalid, "and "+text.Count(unlisted, "further problem")))
	case checks == nil:
		checks = append(checks, result.Passed(CheckEntries, "every issuer, key and revocation is well formed"))
	}
	return checks
}

// JudgeToken is Open and Verify as a result, with a check for each step.
func JudgeToken(token string, files Files, roots RootKeys, want Expect, now time.Time) result.Result {
	registry, err := Open(files, roots)
	v := verification{registry: registry, compact: token, want: want, now: now}
	var checks []result.Check
	if err != nil {
		checks = append(checks, result.Failed(CheckRegistry, err))
	}
	steps := protocol()
	for _, step := range steps[len(checks):] {
		if err != nil {
			checks = append(checks, result.Unreached(step.id))
		} else if err = step.run(&v); err != nil {
			checks = append(checks, result.Failed(step.id, err))
		} else {
			checks = append(checks, v.describe(step.id))
		}
	}
	judged := conclude(KindToken, checks, "A registered issuer vouches for this agent, to your service.")
	if err == nil {
		judged.About = v.found.facts()
	}
	return judged
}

// describe says what a step found that refused nothing.
func (v *verification) describe(id string) result.Check {
	switch {
	case id == CheckKey && !v.found.GraceEnds.IsZero():
		return result.Warned(id, CodeKeyDeprecated, v.keyName()+" is deprecated; its grace period ends at "+stamp(v.found.GraceEnds))
	case id == CheckExpiry && v.outlivesEntry():
		return result.Warned(id, CodeLifetimeExceeded, v.lifetimes())
	case id == CheckNonce && v.want.Nonce == "":
		return result.Skipped(id, result.NotApplicable, "you named no nonce, so this may be a replay")
	case id == CheckRecord && v.want.Record == "":
		return result.Skipped(id, result.NotApplicable, "you named no record")
	}
	return result.Passed(id, map[string]string{
		CheckRegistry:   "genuine, and current until " + stamp(v.registry.Expires()),
		CheckFormat:     "an " + tokenType,
		CheckRevocation: "neither issuer nor key is on the list",
		CheckIssuer:     text.Quote(v.found.Issuer) + " is active",
		CheckKey:        text.Quote(v.found.KeyID) + " is active",
		CheckSignature:  "the registered key made it",
		CheckClaims:     "well formed",
		CheckAudience:   "it is for " + text.Quote(v.want.Audience),
		CheckExpiry:     "valid until " + stamp(time.Unix(v.found.ExpiresAt, 0)),
		CheckNonce:      "it carries your nonce",
		CheckRecord:     "it names the record " + v.want.Record.Short(),
	}[id])
}

// facts gives scope and constraints as JSON, so that a program can read them.
func (a *Attestation) facts() []result.Fact {
	scope, _ := strictjson.Marshal(a.Scope) // it was read from JSON
	facts := []result.Fact{
		{Name: "issuer", Value: a.Issuer},
		{Name: "subject", Value: a.Subject},
		{Name: "scope", Value: string(scope.Bytes())},
		{Name: "constraints", Value: string(a.Constraints)},
		{Name: "user", Value: a.UserPseudonym},
		{Name: "record", Value: string(a.Record)},
	}
	return slices.DeleteFunc(facts, func(f result.Fact) bool { return f.Value == "" })
}

// conclude draws a verdict. It is never unproven: the anchors are the caller's own.
func conclude(kind string, checks []result.Check, summaryIfAccepted string) result.Result {
	r := result.Judge(kind, checks, true)
	switch failure, failed := r.Failure(); {
	case !failed:
		r.Summary = summaryIfAccepted
	case failure.Code == CodeRegistryStale:
		r.Summary, r.Next = "The registry is stale: genuine, but too old to rely on.", "Get newer files, or add --at TIME to judge the past."
	default:
		r = r.Explained()
	}
	return r
}
