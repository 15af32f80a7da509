package appraisal_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// under makes a record the child of a parent, which the auditor is given.
func (w *ledgerWorld) under(parent appraisal.Input) func(*record.Claims) {
	w.trust.Ledger.Parents = append(w.trust.Ledger.Parents, parent)
	link := &record.Delegation{ParentRecordHash: w.open(parent).Digest(), CredentialID: "credential"}
	return func(c *record.Claims) { c.Delegation = link }
}

func TestAChainIsWalkedToItsRoot(t *testing.T) {
	const id = appraisal.CheckDelegation
	w := newLedgerWorld(t)
	root := w.issue()
	middle := w.issue(w.under(root))
	leaf := w.issue(w.under(middle))
	w.want(leaf, id, result.Pass, result.OK, "2 parents up to the root")
	w.want(root, id, "", "", "")
	w.want(w.issue(), id, result.Warn, "delegation_unclaimed", "")

	w.trust.Keys = nil
	w.want(leaf, id, result.Warn, "parent_unproven", "")

	root.Record = bytes.Replace(root.Record, []byte("internal"), []byte("public"), 1)
	w.trust.Ledger.Parents[0] = root
	w.want(leaf, id, result.Fail, "parent_mismatch", "the signature does not match")
	w.trust.Ledger.Parents = []appraisal.Input{middle}
	w.want(leaf, id, result.Fail, "parent_mismatch", "missing or was altered")
	w.trust.Ledger.Parents = nil
	w.want(leaf, id, result.Warn, "parent_missing", "missing or was altered")
}

func TestEachHopIsJudgedUnderTheSameTrust(t *testing.T) {
	w := newLedgerWorld(t)
	rootKey := w.signer
	root := w.issue(func(c *record.Claims) { c.BuildProvenance.Builder = "laptop" })
	w.signer = testkit.Key(t, keys.ES256)
	leaf := w.issue(w.under(w.issue(w.under(root))))
	rejected := func(why string) { w.want(leaf, appraisal.CheckDelegation, result.Fail, "parent_rejected", why) }

	w.trust.Keys = []keys.Public{w.signer.Public()}
	rejected("signer_untrusted")
	w.trust.Keys = append(w.trust.Keys, rootKey.Public())
	w.trust.Ledger.Builders = []string{"ci"}
	rejected("builder_untrusted")
	w.trust.Ledger.Builders, w.signer = nil, rootKey
	w.revokeAfter("b1")
	rejected("key_revoked_unplaced")
}

func TestAParentsTimeIsItsChilds(t *testing.T) {
	const id = appraisal.CheckDelegation
	w := newLedgerWorld(t)
	parent := w.anchor(w.issue(), "log", "b1")
	w.want(w.issue(w.under(parent), func(c *record.Claims) { c.IssuedAt -= 600 }), id, result.Fail, "parent_postdated", "")

	// The parent has no log entry and no nonce, and is a year old at the audit.
	parent.Folder, w.trust.Ledger.Parents = nil, nil
	w.now = w.now.Add(20 * time.Hour)
	child := w.anchor(w.issue(w.under(parent), func(c *record.Claims) { c.Runtime.Nonce = "n" }), "log", "b2")
	w.now, w.trust.Nonce = w.now.AddDate(1, 0, 0), "n"
	w.want(child, id, result.Pass, result.OK, "1 parent")

	// A log entry keeps a parent fresh for an audit, but not for new children.
	w.trust.Nonce = ""
	parent = w.anchor(w.issue(), "log", "b3")
	w.now = w.now.Add(25 * time.Hour)
	w.want(w.issue(w.under(parent)), id, result.Fail, "parent_too_old", "25 hours")
}

func TestAChainHasABound(t *testing.T) {
	w := newLedgerWorld(t)
	in := w.issue()
	for range limits.DelegationDepth {
		in = w.issue(w.under(in))
	}
	w.want(in, appraisal.CheckDelegation, result.Pass, result.OK, "64 parents")
	w.want(w.issue(w.under(in)), appraisal.CheckDelegation, result.Fail, "delegation_too_deep", "")
}

func TestAFoundParentIsCheckedAndJudgedOnce(t *testing.T) {
	w := newLedgerWorld(t)
	parent, found, calls := w.issue(), w.issue(), 0
	child := w.issue(w.under(parent))
	w.trust.Ledger.Parents = nil
	w.trust.Ledger.FindParent = func(digest.Digest) (appraisal.Input, bool) { calls++; return found, true }
	w.want(child, appraisal.CheckDelegation, result.Warn, "parent_missing", "")

	found, calls = parent, 0
	verifier, err := appraisal.New(w.trust, func() time.Time { return w.now })
	testkit.Check(t, err)
	verifier.Verify(parent)
	for range 3 {
		testkit.WantCheck(t, verifier.Verify(child).Result, appraisal.CheckDelegation, result.Pass, result.OK)
	}
	if calls != 1 {
		t.Errorf("the parent was looked for %d times", calls)
	}
}

func TestTheConformanceSuitesChain(t *testing.T) {
	w := newLedgerWorld(t)
	root := appraisal.Input{Record: testkit.Vector(t, "trace", "records", "signed-root.json")}
	hop := appraisal.Input{Record: testkit.Vector(t, "trace", "records", "signed-delegated-hop.json")}
	w.trust.Keys = []keys.Public{w.open(root).Claims.Confirmation.Key, w.open(hop).Claims.Confirmation.Key}
	w.trust.Ledger.Parents, w.now = []appraisal.Input{root}, time.Unix(w.open(hop).Claims.IssuedAt, 0)
	w.want(hop, appraisal.CheckDelegation, result.Pass, result.OK, "1 parent")
}
