package opentrust

import (
	"time"

	"github.com/trace-attest/trace/result"
)

// CurrentAt reports why the list is too old or too new to count, or nil.
func (l *List) CurrentAt(now time.Time) error {
	switch age := now.Sub(l.UpdatedAt); {
	case age > MaxListAge:
		return result.Refuse(CodeListStale, "the list of %s is %s old, and counts for %s; get the current one", stamp(l.UpdatedAt), age.Round(time.Second), MaxListAge)
	case age < -ClockSkew:
		return result.Refuse(CodeListFuture, "the list is dated %s, after %s; check the clock", stamp(l.UpdatedAt), stamp(now))
	}
	return nil
}

// Passport looks up one version of a tool.
func (l *List) Passport(slug, version string) (r Revocation, listed bool) {
	if l == nil {
		return r, false
	}
	for _, version := range [...]string{everyVersion, version} {
		if r, listed = l.passports[release{slug, version}]; listed && l.inForce(r) {
			return r, true
		}
	}
	return Revocation{}, false
}

// OperatorKey looks up the key with which an operator signs agents' tokens.
func (l *List) OperatorKey(id string) (r Revocation, listed bool) {
	if l != nil {
		r, listed = l.operatorKeys[id]
	}
	return r, listed && l.inForce(r)
}

// Len returns the numbers of revoked passports and operator keys.
func (l *List) Len() (passports, operatorKeys int) {
	if l == nil {
		return 0, 0
	}
	return len(l.passports), len(l.operatorKeys)
}

// AsOf returns a list whose lookups leave out what was revoked after a time.
func (l *List) AsOf(at time.Time) *List {
	if l == nil {
		return nil
	}
	earlier := *l
	earlier.cutoff = at
	return &earlier
}

func (l *List) inForce(r Revocation) bool { return l.cutoff.IsZero() || !r.At.After(l.cutoff) }
