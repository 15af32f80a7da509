package opentrust

import (
	"time"

	"github.com/trace-attest/trace/result"
)

// The codes of a call that must wait for the registry.
const (
	CodeOffline      result.Code = "opentrust_offline"
	CodeListRequired result.Code = "opentrust_list_required"
)

// A Purpose says whether money moves with a call.
type Purpose int

// The purposes. The zero value is the stricter.
const (
	Payment Purpose = iota
	Read
)

// MayCall reports why a tool may not be called now, or nil if it may.
//
// The tool must pass Assess. Then a payment, a tool at SecurityChecked or above,
// and a passport past its cache time each need the registry: no outage, and a
// current revocation list. Any other call may go ahead on the cached passport.
func (r Rules) MayCall(t Tool, purpose Purpose, now time.Time) error {
	for _, check := range r.Assess(t, now) {
		if check.Result == result.Fail {
			return result.Refuse(check.Code, "%s", check.Detail)
		}
	}
	need := t.needsRegistry(purpose, now)
	switch {
	case need == "":
		return nil
	case t.Outage != nil:
		return result.Refuse(CodeOffline, "%s needs the registry: %w", need, t.Outage)
	case t.List == nil:
		return result.Refuse(CodeListRequired, "%s needs a revocation list, and none is at hand", need)
	case !within(t.ListCachedAt, t.List.TTL, now):
		return result.Refuse(CodeListRequired, "%s needs a revocation list obtained in the last %s", need, t.List.TTL)
	}
	return t.List.CurrentAt(now)
}

// needsRegistry names what keeps a call from resting on the cache alone.
func (t Tool) needsRegistry(purpose Purpose, now time.Time) string {
	switch p := t.Passport; {
	case purpose != Read:
		return "a payment"
	case p.Status.AtLeast(SecurityChecked): // its own status: a bad dependency must not loosen the rule
		return "a tool at " + string(p.Status)
	case !within(t.CachedAt, p.CacheTTL, now):
		return "a passport past its cache time of " + p.CacheTTL.String()
	}
	return ""
}

// within is false for a time that is unknown, or well in the future.
func within(since time.Time, lifetime time.Duration, now time.Time) bool {
	age := now.Sub(since)
	return !since.IsZero() && age >= -ClockSkew && age <= lifetime
}
