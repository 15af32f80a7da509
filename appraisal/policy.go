package appraisal

import (
	"slices"

	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

const (
	codePolicyUnchecked   result.Code = "policy_unchecked"
	codePolicyMismatch    result.Code = "policy_mismatch"
	codePolicyLineEnds    result.Code = "policy_line_ends"
	codePolicyNotEnforced result.Code = "policy_not_enforced"
)

func (a *audit) checkPolicy() result.Check {
	claimed := a.claims.Policy
	switch {
	case len(a.trust.Policies)+len(a.trust.PolicyHashes) == 0:
		return result.Skipped(CheckPolicy, codePolicyUnchecked, "you gave no policy to compare with")
	case a.bundle() == nil && !slices.Contains(a.trust.PolicyHashes, claimed.BundleHash):
		return result.Failed(CheckPolicy, a.policyError())
	case claimed.EnforcementMode != record.Enforce:
		return result.Warned(CheckPolicy, codePolicyNotEnforced,
			"the hash is that of your policy, but in mode "+string(claimed.EnforcementMode)+" it blocked nothing")
	}
	return result.Passed(CheckPolicy, "the hash is that of your policy")
}

// bundle returns the auditor's copy of the record's policy, or nil.
func (a *audit) bundle() *policy.Bundle {
	for _, bundle := range a.trust.Policies {
		if bundle.Hash() == a.claims.Policy.BundleHash {
			return bundle
		}
	}
	return nil
}

func (a *audit) policyError() error {
	found, wanted := a.claims.Policy.BundleHash, slices.Clone(a.trust.PolicyHashes)
	for _, bundle := range a.trust.Policies {
		if bundle.Resembles(found) {
			return result.Refuse(codePolicyLineEnds, "your copy of the policy differs from the record's only in line ends or a byte order mark; get the files as they were saved")
		}
		wanted = append(wanted, bundle.Hash())
	}
	if len(wanted) > 1 {
		return result.Refuse(codePolicyMismatch, "the record names the policy %s, which is none of your %d", found, len(wanted))
	}
	return result.Refuse(codePolicyMismatch, "the record names the policy %s, and yours is %s", found, wanted[0])
}
