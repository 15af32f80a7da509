package opentrustgate_test

import (
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/agent/opentrustgate"
	"github.com/trace-attest/trace/appraisal"
	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

const passportPath = ot.PassportsPath + ot.Slug

// A world is a registry with one good tool, an agent in front of it, and a clock.
type world struct {
	*ot.Registry
	t       *testing.T
	issuer  *ot.Issuer
	elapsed atomic.Int64
	session *agent.Session
	changes []error
}

func newWorld(t *testing.T, passport ...string) *world {
	w := &world{Registry: ot.NewRegistry(t), t: t, issuer: ot.NewIssuer(t, "registry")}
	w.Put(passportPath, w.issuer.Passport(passport...))
	w.pass(0, 1)
	return w
}

func (w *world) now() time.Time { return ot.Noon().Add(time.Duration(w.elapsed.Load())) }

// pass moves the clock, and has the registry sign a list.
func (w *world) pass(d time.Duration, version int, list ...string) {
	w.elapsed.Add(int64(d))
	w.Put(ot.ListPath, w.issuer.List(version, w.now(), list...))
}

func (w *world) gate(minimum opentrust.Status) (*opentrustgate.Gate, error) {
	client, err := opentrust.NewClient(opentrust.ClientConfig{URL: w.URL, Keys: w.issuer.Keys(), Now: w.now})
	testkit.Check(w.t, err)
	return opentrustgate.New(w.t.Context(), opentrustgate.Config{
		Client: client, Name: ot.Slug, Rules: opentrust.Rules{MinStatus: minimum}, Now: w.now,
		OnChange: func(denial error) { w.changes = append(w.changes, denial) },
	})
}

func (w *world) start(mode record.Mode, gated bool) *world {
	bundle, err := policy.Load(testkit.Root(w.t, "examples", "policy"))
	testkit.Check(w.t, err)
	claims := record.Claims{Subject: "spiffe://example.org/agent", Model: record.Model{Provider: "example", ID: "model", Version: "1"}, DataClass: "internal"}
	claims.Policy.EnforcementMode = mode
	claims.BuildProvenance.Digest = bundle.Hash() // spares hashing the test binary
	issuer, err := agent.New(w.t.Context(), agent.Config{Claims: claims, Policy: bundle, Attester: software.Attester{}, Now: w.now})
	testkit.Check(w.t, err)
	config := agent.SessionConfig{Dir: w.t.TempDir()}
	if gated {
		gate, err := w.gate("")
		testkit.Check(w.t, err)
		gate.AddTo(&config)
	}
	w.session, err = issuer.Open(config)
	testkit.Check(w.t, err)
	return w
}

func (w *world) call(want result.Code) {
	w.t.Helper()
	decision, err := w.session.Decide(w.t.Context(), agent.Call{Tool: "lookup_order"})
	testkit.Check(w.t, err)
	decision.Abandon()
	if decision.Forward != (want == result.OK) || !decision.Forward && decision.Rules[0].ID != string(want) {
		w.t.Errorf("got %+v, want %s", decision, want)
	}
}

func (w *world) end() string {
	issued, err := w.session.Close("the test ended")
	testkit.Check(w.t, err)
	return issued.Dir
}

// audit wants the opentrust check to end so, and no other to fail.
func (w *world) audit(dir string, trust appraisal.OpenTrustTrust, outcome result.Outcome, code result.Code) result.Check {
	w.t.Helper()
	verifier, err := appraisal.New(appraisal.Trust{OpenTrust: trust}, w.now)
	testkit.Check(w.t, err)
	found, err := verifier.VerifyFile(dir)
	testkit.Check(w.t, err)
	if testkit.WantCheck(w.t, found.Result, appraisal.CheckOpenTrust, outcome, code); outcome == result.Fail {
		testkit.WantOnlyFailure(w.t, found.Result, appraisal.CheckOpenTrust, code)
	}
	return found.Check(appraisal.CheckOpenTrust)
}

func (w *world) trust(list ...string) appraisal.OpenTrustTrust {
	return appraisal.OpenTrustTrust{Keys: w.issuer.Keys(), List: w.issuer.OpenedList(w.now(), list...)}
}

func TestItRefusesToStart(t *testing.T) {
	w := newWorld(t)
	_, err := w.gate(opentrust.ReviewerSigned)
	testkit.WantCode(t, err, opentrust.CodeStatusTooLow)
	w.pass(0, 2, ot.Revokes(ot.Slug, w.now()))
	_, err = w.gate("")
	testkit.WantCode(t, err, opentrust.CodeRevoked)
	w.Put(ot.ListPath, ot.NewIssuer(t, "registry").List(3, w.now()))
	_, err = w.gate("")
	testkit.WantCode(t, err, opentrust.CodeSignatureInvalid)
	w.SetDown(true)
	_, err = w.gate("")
	testkit.WantCode(t, err, opentrust.CodeOffline)
}

func TestARevokedToolIsStopped(t *testing.T) {
	w := newWorld(t).start(record.Enforce, true)
	w.call(result.OK)
	revocation := ot.Revokes(ot.Slug, w.now().Add(time.Minute))
	w.pass(opentrust.MaxListTTL, 2, revocation)
	w.call(opentrust.CodeRevoked)
	w.SetDown(true)
	w.pass(opentrust.MaxListTTL, 3)
	w.call(opentrust.CodeRevoked)
	if len(w.changes) != 1 {
		t.Errorf("the operator heard %v", w.changes)
	}

	dir := w.end()
	w.audit(dir, w.trust(revocation), result.Warn, "opentrust_revoked_later")
	w.audit(dir, w.trust(ot.Revokes(ot.Slug, ot.Noon())), result.Fail, opentrust.CodeRevoked)
}

func TestAnOutageStopsOnlyToolsThatCharge(t *testing.T) {
	for passport, want := range map[string]result.Code{"": result.OK, ot.Priced("0.05", "base", ot.Wallet): opentrust.CodeOffline} {
		w := newWorld(t, passport).start(record.Enforce, true)
		w.SetDown(true)
		w.pass(opentrust.MaxListTTL, 1)
		w.call(want)
		w.SetDown(false)
		w.pass(time.Minute, 1)
		w.call(result.OK)
		w.audit(w.end(), w.trust(), result.Pass, result.OK)
	}
}

func TestTheAuditorJudgesThePassportOfEachCall(t *testing.T) {
	w := newWorld(t).start(record.Enforce, true)
	w.call(result.OK)
	w.Put(passportPath, w.issuer.Passport(`"trust_status":"owner_confirmed"`))
	w.pass(time.Hour, 1)
	w.call(result.OK)
	w.Put(passportPath, w.issuer.Passport(`"trust_status":"disputed"`))
	w.pass(time.Hour, 1)
	w.call(opentrust.CodeDisputed)

	dir, trust := w.end(), w.trust()
	w.audit(dir, trust, result.Pass, result.OK)
	trust.Rules.MinStatus = opentrust.CommunityReviewed
	w.audit(dir, trust, result.Fail, opentrust.CodeStatusTooLow)
}

func TestTheAuditorSaysOnlyWhatWasChecked(t *testing.T) {
	w := newWorld(t, ot.Needs("helper"))
	w.Put(ot.PassportsPath+"helper", w.issuer.Passport(ot.Named("helper")))
	early := w.trust()
	w.start(record.Enforce, true).pass(time.Minute, 1)
	w.call(result.OK)
	dir := w.end()

	if check := w.audit(dir, w.trust(), result.Pass, result.OK); check.Detail != "order-desk 1.2.0 was community_reviewed for 1 call" {
		t.Errorf("got %+v", check)
	}
	type trust = appraisal.OpenTrustTrust
	w.audit(dir, w.trust(ot.Revokes("helper", ot.Noon())), result.Warn, opentrust.CodeDependency)
	w.audit(dir, early, result.Warn, "opentrust_list_early")
	w.audit(dir, trust{Keys: w.issuer.Keys()}, result.Warn, opentrust.CodeListMissing)
	w.audit(dir, trust{}, result.Skip, "opentrust_keys_missing")
	w.audit(dir, trust{Keys: ot.NewIssuer(t, "registry").Keys()}, result.Fail, opentrust.CodeSignatureInvalid)
	w.audit(dir, trust{Rules: opentrust.Rules{MinStatus: opentrust.OwnerConfirmed}}, result.Fail, opentrust.CodeKeyUnknown)

	// A key that has expired since was good at the time of the call.
	w.pass(time.Hour, 1)
	later := w.trust()
	later.Keys = w.issuer.Keys(`"expires_at":"2026-06-01T12:30:00Z"`)
	w.audit(dir, later, result.Pass, result.OK)

	files, _ := filepath.Glob(filepath.Join(dir, "attestations", opentrust.PassportKind+"-*"))
	testkit.Check(t, os.WriteFile(files[0], w.issuer.Passport(), 0o600))
	w.audit(dir, trust{}, result.Fail, "opentrust_attachment")
	testkit.Check(t, os.Remove(files[0]))
	w.audit(dir, w.trust(), result.Fail, "opentrust_attachment")
}

func TestARecordWithoutAPassportOrACall(t *testing.T) {
	w := newWorld(t).start(record.Enforce, false)
	w.call(result.OK)
	dir, trust := w.end(), w.trust()
	w.audit(dir, appraisal.OpenTrustTrust{}, "", "")
	w.audit(dir, trust, result.Skip, "opentrust_passport_missing")
	trust.Rules.MinStatus = opentrust.OwnerConfirmed
	w.audit(dir, trust, result.Fail, "opentrust_passport_missing")
	w.audit(w.start(record.Enforce, true).end(), trust, result.Skip, result.NotApplicable)
}

func TestSilentModeForwardsAndTheAuditorSeesIt(t *testing.T) {
	w := newWorld(t).start(record.Silent, true)
	w.pass(opentrust.MaxListTTL, 2, ot.Revokes(ot.Slug, w.now()))
	w.call(result.OK)
	if check := w.audit(w.end(), appraisal.OpenTrustTrust{}, result.Fail, "opentrust_denial_forwarded"); !strings.Contains(check.Detail, "malware_detected") {
		t.Errorf("got %+v", check)
	}
}
