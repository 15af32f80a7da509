package appraisal_test

import (
	"testing"
	"time"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/ledgertest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// publish hands the auditor a new bundle for the log "log", with these statements.
func (w *ledgerWorld) publish(authority *keys.Signer, statements ...anchor.Statement) {
	var signed [][]byte
	for _, statement := range statements {
		statement.LogID = "log"
		data, err := anchor.SignStatement(statement, authority, w.now)
		testkit.Check(w.t, err)
		signed = append(signed, data)
	}
	ledger := &w.trust.Ledger
	ledger.RevocationAuthorities = append(ledger.RevocationAuthorities, authority.Public())
	ledger.Revocations = append(ledger.Revocations, appraisal.RevocationFile{Data: ledgertest.Bundle(w.t, "log", authority, w.now, signed...)})
}

func (w *ledgerWorld) revokeAfter(batchID string) {
	w.publish(w.authority, anchor.Statement{KeyID: w.signer.Public().String(), LastValidEntry: batchID, Reason: "stolen"})
}

func TestRevocationGoesByLogPosition(t *testing.T) {
	const id = appraisal.CheckRevocation
	w := newLedgerWorld(t)
	early, last := w.anchor(w.issue(), "log", "b1"), w.anchor(w.issue(), "log", "b2")
	backdated := w.anchor(w.issue(func(c *record.Claims) { c.IssuedAt -= 3600 }), "log", "b3")
	elsewhere, unnamed := w.anchor(w.issue(), "other", "b1"), w.anchor(w.issue(), "", "b1")
	w.revokeAfter("b2")
	w.want(early, id, result.Pass, result.OK, "before the key's revocation")
	w.want(last, id, result.Pass, result.OK, "before the key's revocation")
	w.want(backdated, id, result.Fail, "key_revoked", `later batch "b3" (reason: "stolen")`)
	w.want(w.issue(), id, result.Fail, "key_revoked_unplaced", "nothing shows")
	w.want(elsewhere, id, result.Fail, "key_revoked_unplaced", "nothing shows")
	w.want(unnamed, id, result.Fail, "key_revoked_unplaced", "--log-id")

	// The strictest statement counts, even when a newer bundle lacks it.
	w.revokeAfter("b1")
	w.now = w.now.AddDate(0, 1, 0)
	w.publish(w.authority)
	w.want(early, id, result.Pass, result.OK, "")
	w.want(last, id, result.Fail, "key_revoked", "")
}

func TestOnlyAFitBundleClearsAKey(t *testing.T) {
	const id = appraisal.CheckRevocation
	w := newLedgerWorld(t)
	in, elsewhere := w.anchor(w.issue(), "log", "b1"), w.anchor(w.issue(), "other", "b1")
	w.want(in, id, result.Skip, "revocation_bundle_missing", "")
	w.publish(w.signer)
	w.want(in, id, result.Skip, "revocation_bundle_not_independent", "own key")

	w.trust.Ledger.Revocations = nil
	w.publish(w.authority, anchor.Statement{KeyID: testkit.Key(t, keys.EdDSA).Public().String(), LastValidEntry: anchor.NoEntry})
	w.want(in, id, result.Pass, result.OK, "not revoked")
	w.want(w.issue(), id, result.Pass, result.OK, "not revoked")
	w.want(elsewhere, id, result.Skip, "revocation_bundle_other_log", "")

	w.now = w.now.Add(25 * time.Hour)
	w.want(in, id, result.Skip, "revocation_bundle_stale", "25 hours old")
	w.trust.MaxAge = appraisal.NoMaxAge
	w.want(in, id, result.Pass, result.OK, "")
	w.now = w.now.AddDate(0, 0, 7)
	w.want(in, id, result.Skip, "revocation_bundle_expired", "")

	w.publish(testkit.Key(t, keys.ES256), anchor.Statement{KeyID: w.authority.Public().String(), LastValidEntry: anchor.NoEntry})
	w.now = w.now.AddDate(0, 0, 8)
	w.publish(w.authority)
	w.want(in, id, result.Skip, "revocation_bundle_not_independent", "revoked key")
}

func TestRevocationByKid(t *testing.T) {
	w := newLedgerWorld(t)
	in := w.issue()
	claims := testkit.JSON(t, string(in.Record)).Without("signature")
	claims = claims.With("cnf", claims.Get("cnf").With("jwk", claims.Get("cnf", "jwk").With("kid", strictjson.Quote("agent-1"))))
	in.Record = claims.With("signature", ledgertest.Signature(t, claims, w.signer)).Bytes()
	in = w.anchor(in, "log", "b1")

	w.publish(w.authority, anchor.Statement{KeyID: "agent-1", LastValidEntry: anchor.NoEntry})
	w.want(in, appraisal.CheckRevocation, result.Fail, "key_revoked", "all its records")
	w.want(w.issue(), appraisal.CheckRevocation, result.Warn, "revocation_by_kid", "could leave out")
	w.trust.Ledger.Revocations = nil
	w.publish(w.signer, anchor.Statement{KeyID: "agent-1", LastValidEntry: "b1"})
	w.want(in, appraisal.CheckRevocation, result.Fail, "self_revocation", "")
}
