package pki

import (
	"cmp"
	"slices"
	"time"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

// A Verdict gathers what a TCB check finds, and reports the gravest.
type Verdict struct {
	// Strict turns each gap in the collateral into a failure.
	Strict bool
	// Used is the collateral that the verdict rests on.
	Used platform.Collateral

	failures, warnings []error
}

// Fail notes a reason to reject.
func (v *Verdict) Fail(err error) { v.failures = append(v.failures, err) }

// Warn notes a doubt.
func (v *Verdict) Warn(err error) { v.warnings = append(v.warnings, err) }

// Missing notes that a piece of collateral is not at hand.
func (v *Verdict) Missing(what string) {
	v.gap(result.Refuse(platform.CodeCollateralMissing, `%s is not at hand; add it with --collateral DIR`, what))
}

// Dated notes a piece of collateral that is not current.
func (v *Verdict) Dated(what string, from, until, at time.Time) {
	switch {
	case at.Before(from):
		v.gap(result.Refuse(platform.CodeCollateralTooNew, "%s dates from %s, after the time of this check", what, Date(from)))
	case at.After(until):
		v.gap(result.Refuse(platform.CodeCollateralExpired, "%s expired at %s; fetch it again", what, Date(until)))
	}
}

func (v *Verdict) gap(err error) {
	if v.Strict {
		v.Fail(err)
	} else {
		v.Warn(err)
	}
}

// Check returns the gravest finding, or a pass if there is none.
func (v *Verdict) Check(detailIfPassed string) result.Check {
	switch {
	case v.failures != nil:
		return result.Failed(platform.CheckTCB, gravest(v.failures))
	case v.warnings != nil:
		err := gravest(v.warnings)
		return result.Warned(platform.CheckTCB, result.CodeOf(err), err.Error())
	}
	return result.Passed(platform.CheckTCB, detailIfPassed)
}

func gravest(findings []error) error {
	rising := []result.Code{
		platform.CodeTCBUnchecked, platform.CodeCollateralMissing, platform.CodeCollateralTooNew, platform.CodeCollateralExpired,
		platform.CodeTCBNeedsMitigation, platform.CodeTCBBelowMinimum, platform.CodeTCBOutOfDate, platform.CodeTCBUnknown,
		platform.CodeCollateralInvalid, platform.CodeTCBRevoked, platform.CodeCertificateRevoked,
	}
	return slices.MaxFunc(findings, func(a, b error) int {
		return cmp.Compare(slices.Index(rising, result.CodeOf(a)), slices.Index(rising, result.CodeOf(b)))
	})
}
