package oapgate_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/agent/oapgate"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

const keyID, refundTool = "oap:registry:test-1", "issue_refund"

func noon() time.Time { return time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC) }

// A scene is a gated session and its auditor. Tests change it before they run it.
type scene struct {
	*testing.T
	mode     record.Mode
	passport string // its path
	signer   *keys.Signer
	// lag is how far the decider's clock is behind the agent's.
	lag    time.Duration
	config agent.SessionConfig
	trust  appraisal.Trust

	session *agent.Session
	dir     string
}

func example(t *testing.T, name string) []byte {
	return testkit.ReadFile(t, testkit.Root(t, "examples", "oap", name))
}

func newScene(t *testing.T) *scene {
	s := &scene{T: t, mode: record.Enforce, signer: testkit.Key(t, keys.EdDSA), config: agent.SessionConfig{Dir: t.TempDir()}}
	s.passport = testkit.WriteFile(t, t.TempDir(), "passport.json", example(t, "passport.json"))
	s.trust.OAP.Keys = oap.KeySet{keyID: {Public: s.signer.Public()}}
	state, err := oap.OpenState(t.TempDir())
	testkit.Check(t, err)
	decider, err := oap.NewDecider(oap.Config{Signer: s.signer, KeyID: keyID, State: state, Now: func() time.Time { return noon().Add(-s.lag) }})
	testkit.Check(t, err)
	gate, err := oapgate.New(decider, map[string]oapgate.Tool{refundTool: {Pack: "payments.refund.v1", Passport: oapgate.File(s.passport)}})
	testkit.Check(t, err)
	gate.AddTo(&s.config)
	return s
}

func (s *scene) open() {
	bundle, err := policy.Load(testkit.Root(s, "examples", "oap", "refunds.cedar"))
	testkit.Check(s, err)
	model, err := record.ParseModel("example/model@1")
	testkit.Check(s, err)
	a, err := agent.New(s.Context(), agent.Config{Policy: bundle, Attester: software.Attester{}, Now: noon, Claims: record.Claims{
		Subject: "spiffe://example.org/agent", Model: model, DataClass: "internal", Policy: record.Policy{EnforcementMode: s.mode},
	}})
	testkit.Check(s, err)
	s.session, err = a.Open(s.config)
	testkit.Check(s, err)
	s.trust.Keys = []keys.Public{a.Key()}
}

// call makes a call with an example file as its arguments.
func (s *scene) call(tool, arguments string, forward bool) *agent.Decision {
	s.Helper()
	if s.session == nil {
		s.open()
	}
	decision, err := s.session.Decide(s.Context(), agent.Call{Tool: tool, Arguments: example(s.T, arguments+".json")})
	testkit.Check(s, err)
	if decision.Abandon(); decision.Forward != forward {
		s.Errorf("%s with %s: forwarded %t: %s", tool, arguments, decision.Forward, decision.Reason)
	}
	return decision
}

// close ends the session, and returns the record's folder.
func (s *scene) close() string {
	if s.dir == "" {
		issued, err := s.session.Close("done")
		testkit.Check(s, err)
		s.dir = issued.Dir
	}
	return s.dir
}

// audit verifies the record long after its decisions have expired.
func (s *scene) audit() result.Result {
	verifier, err := appraisal.New(s.trust, func() time.Time { return noon().Add(20 * time.Hour) })
	testkit.Check(s, err)
	appraised, err := verifier.VerifyFile(s.close())
	testkit.Check(s, err)
	return appraised.Result
}

// attachment returns the path of the record's first attachment of a kind.
func (s *scene) attachment(kind string) string {
	paths, err := filepath.Glob(filepath.Join(s.close(), record.AttestationsFolder, kind+"-*"))
	if err != nil || paths == nil {
		s.Fatalf("found no %s: %v", kind, err)
	}
	return paths[0]
}

func (s *scene) replace(path, old, with string) {
	testkit.Check(s, os.WriteFile(path, bytes.Replace(testkit.ReadFile(s, path), []byte(old), []byte(with), 1), 0o600))
}

// A faultyGate misuses the real one, as a faulty agent would.
type faultyGate struct {
	agent.Gate
	before func(*agent.Call)
	after  func(*agent.Admission)
}

func (g faultyGate) Admit(ctx context.Context, call agent.Call) (agent.Admission, error) {
	if g.before != nil {
		g.before(&call)
	}
	admission, err := g.Gate.Admit(ctx, call)
	if g.after != nil {
		g.after(&admission)
	}
	return admission, err
}

func (s *scene) before(change func(*agent.Call)) {
	s.config.Gates[0] = faultyGate{Gate: s.config.Gates[0], before: change}
}

func (s *scene) after(change func(*agent.Admission)) {
	s.config.Gates[0] = faultyGate{Gate: s.config.Gates[0], after: change}
}
