package appraisal

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

const (
	codeDelegationUnclaimed result.Code = "delegation_unclaimed"
	codeDelegationTooDeep   result.Code = "delegation_too_deep"
	codeParentMissing       result.Code = "parent_missing"
	codeParentMismatch      result.Code = "parent_mismatch"
	codeParentRejected      result.Code = "parent_rejected"
	codeParentUnproven      result.Code = "parent_unproven"
	codeParentTooOld        result.Code = "parent_too_old"
	codeParentPostdated     result.Code = "parent_postdated"
)

// checkDelegation walks from the record to the root of its chain.
func (a *audit) checkDelegation() result.Check {
	if a.claims.Delegation == nil {
		return a.checkUndelegated()
	}
	link, childName, childTime := a.claims.Delegation.ParentRecordHash, "this record", a.claims.IssuedAt
	depth, lowest, unproven := 0, 2, ""
	for ; link != ""; depth++ {
		if depth == limits.DelegationDepth {
			return result.Failed(CheckDelegation, result.Refuse(codeDelegationTooDeep, "the chain has more than the limit of %d parents", limits.DelegationDepth))
		}
		parent, found, err := a.judgeParent(link)
		if err == nil && !found {
			return a.missingParent(link, childName)
		}
		if err == nil {
			err = a.linkError(parent, childName, childTime)
		}
		if err != nil {
			return result.Failed(CheckDelegation, err)
		}
		if !parent.signerKnown {
			unproven = cmp.Or(unproven, parent.name)
		}
		link, childName, childTime, lowest = parent.link, parent.name, parent.issuedAt, min(lowest, parent.level)
	}
	if unproven != "" {
		return result.Warned(CheckDelegation, codeParentUnproven, "the links hold, but anyone could have signed "+unproven)
	}
	return result.Passed(CheckDelegation, text.Count(depth, "parent")+" up to the root, each accepted; lowest level "+strconv.Itoa(lowest))
}

// checkUndelegated keeps a parent that the auditor named from being ignored in silence.
func (a *audit) checkUndelegated() result.Check {
	if len(a.trust.Ledger.Parents) == 0 {
		return result.Check{}
	}
	if _, isParent := a.ledger.chains.given[a.record.Digest()]; isParent {
		return result.Check{}
	}
	return result.Warned(CheckDelegation, codeDelegationUnclaimed, "you gave a parent, but the record names none")
}

// linkError stands in for the parent's freshness check. A parent must have
// been fresh when its child was issued, whenever the audit takes place.
func (a *audit) linkError(parent hop, childName string, childTime int64) error {
	age := time.Unix(childTime, 0).Sub(time.Unix(parent.issuedAt, 0))
	switch limit := cmp.Or(a.trust.MaxAge, DefaultMaxAge); {
	case parent.failure.ID != "":
		return result.Refuse(codeParentRejected, "the parent %s fails its %s check (%s): %s", parent.name, parent.failure.ID, parent.failure.Code, parent.failure.Detail)
	case age < -clockSkew:
		return result.Refuse(codeParentPostdated, "the parent %s is dated more than 5 minutes after %s, which holds its hash", parent.name, childName)
	case age > limit:
		return result.Refuse(codeParentTooOld, "the parent %s was issued %s before %s, and the limit is %s; see --max-age", parent.name, span(age), childName, span(limit))
	}
	return nil
}

// missingParent cannot tell a lost parent from an altered one, since either
// way no record has the hash.
func (a *audit) missingParent(link digest.Digest, childName string) result.Check {
	detail := "no record at hand is " + link.Short() + ", the parent of " + childName + "; it is missing or was altered"
	if len(a.trust.Ledger.Parents) == 0 {
		return result.Warned(CheckDelegation, codeParentMissing, detail)
	}
	return result.Failed(CheckDelegation, result.Refuse(codeParentMismatch, "%s%s", detail, a.ledger.chains.unopened))
}

// A hop is what a chain needs to know about one parent. It does not depend on
// the child, so all children share it.
type hop struct {
	name     string
	link     digest.Digest // to its own parent, if it has one
	issuedAt int64
	level    int
	// failure is the first check that failed, or zero.
	failure     result.Check
	signerKnown bool
}

// hopOf leaves out the two checks that the walk makes itself.
func hopOf(parent Appraisal) hop {
	claims := &parent.Record.Claims
	h := hop{
		name: cmp.Or(parent.File, claims.Subject), issuedAt: claims.IssuedAt, level: parent.Level,
		signerKnown: parent.Check(CheckSigner).Result == result.Pass,
	}
	if claims.Delegation != nil {
		h.link = claims.Delegation.ParentRecordHash
	}
	parent.Checks = slices.DeleteFunc(parent.Checks, func(c result.Check) bool { return c.ID == CheckFreshness || c.ID == CheckDelegation })
	h.failure, _ = parent.Failure()
	return h
}
