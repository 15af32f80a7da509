package appraisal_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/desktest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

const (
	lookupCall      = `lookup_order {"order":"A-1"}`
	smallRefundCall = `issue_refund {"amount":40}`
	largeRefundCall = `issue_refund {"amount":900}`
)

func wantReplay(t *testing.T, a appraisal.Appraisal, outcome result.Outcome, code result.Code, detail string) {
	t.Helper()
	if outcome == result.Fail {
		testkit.WantOnlyFailure(t, a.Result, appraisal.CheckReplay, code)
	} else if testkit.WantCheck(t, a.Result, appraisal.CheckReplay, outcome, code); a.Verdict != result.Accepted {
		t.Errorf("the verdict is %s", a.Verdict)
	}
	if got := a.Check(appraisal.CheckReplay).Detail; !strings.Contains(got, detail) {
		t.Errorf("got the detail %q, want %q in it", got, detail)
	}
}

type closedGate struct{}

func (closedGate) Name() string { return "closed" }
func (closedGate) Admit(context.Context, agent.Call) (agent.Admission, error) {
	return agent.Admission{Reason: "never"}, nil
}

func TestAnHonestSessionReplays(t *testing.T) {
	calls := []string{lookupCall, smallRefundCall, largeRefundCall, "drop_tables {}", `issue_refund {"Amount":900}`, "lookup_order [1]", "lookup_order null"}
	for _, mode := range []record.Mode{record.Enforce, record.Silent, record.Advisory} {
		for _, gates := range [][]agent.Gate{nil, {closedGate{}}} {
			s := desktest.NewService(t, mode, "")
			dir := s.Session(agent.SessionConfig{KeepPayloads: true, Gates: gates}, calls...)
			_, a := s.Verify(dir)
			wantReplay(t, a, result.Pass, result.OK, "7 calls")

			testkit.Check(t, os.RemoveAll(filepath.Join(dir, record.PayloadsFolder)))
			_, a = s.Verify(dir)
			wantReplay(t, a, result.Skip, "replay_incomplete", "4 of 7 calls")
		}
	}
}

func TestReplayUsesTheRecordedContext(t *testing.T) {
	s := desktest.NewService(t, record.Enforce, `permit(principal == Agent::"spiffe://example.org/agent", action, resource)
		when { context.session_max_sensitivity == "internal" };`)
	_, a := s.Verify(s.Session(agent.SessionConfig{Tools: map[string]agent.Tool{"read": {DataClass: "secret"}}}, "read {}", "read {}"))
	wantReplay(t, a, result.Pass, result.OK, "2 calls")

	_, a = s.Verify(s.Sign(`{"tool_name":"read","arguments":{},"policy_decision":"allow"}`))
	wantReplay(t, a, result.Skip, "replay_incomplete", "1 of 1 call")
}

func TestAKeptPayloadMustBeTheRecordedOne(t *testing.T) {
	s := desktest.NewService(t, record.Enforce, "")
	dir := s.Session(agent.SessionConfig{KeepPayloads: true}, smallRefundCall)
	name := transcript.PayloadFile(digest.Of([]byte(`{"amount":40}`)))
	testkit.WriteFile(t, filepath.Join(dir, record.PayloadsFolder), name, []byte(`{"amount":4}`))
	_, a := s.Verify(dir)
	wantReplay(t, a, result.Fail, "payload_mismatch", name)
}

func TestAForbiddenCallShowsInItsPayload(t *testing.T) {
	s, arguments := desktest.NewService(t, record.Enforce, ""), []byte(`{"amount":900}`)
	hash := digest.Of(arguments)
	dir := s.Sign(`{"tool_name":"issue_refund","policy_decision":"allow","policy_context":{},"request_payload_hash":"` + string(hash) + `"}`)
	testkit.WriteFile(t, filepath.Join(dir, record.PayloadsFolder), transcript.PayloadFile(hash), arguments)
	_, a := s.Verify(dir)
	wantReplay(t, a, result.Fail, "forbidden_call", `call 1, "issue_refund", went through, and your policy denies it by the rule "refund-limit"`)
}

func TestReplayComparesEachAccountWithThePolicy(t *testing.T) {
	const (
		small, large = `"tool_name":"issue_refund","arguments":{"amount":4},`, `"tool_name":"issue_refund","arguments":{"amount":900},`
		live         = `"policy_context":{},"call_id":"1",`
		allow, deny  = `"policy_decision":"allow"`, `"policy_decision":"deny"`
		answered     = `},{"entry_type":"tool_result","call_id":"1"`
	)
	for name, c := range map[string]struct {
		mode    record.Mode
		entries string
		outcome result.Outcome
		code    result.Code
	}{
		"true accounts":                {record.Enforce, small + allow + "},{" + large + deny, result.Pass, result.OK},
		"forbidden":                    {record.Enforce, large + allow, result.Fail, "forbidden_call"},
		"forbidden, with odd members":  {record.Enforce, `"call_id":7,` + large + allow, result.Fail, "forbidden_call"},
		"forbidden whatever was sent":  {record.Enforce, live + `"tool_name":"drop",` + allow, result.Fail, "forbidden_call"},
		"forbidden after a mismatch":   {record.Enforce, live + small + deny + "},{" + large + allow, result.Fail, "forbidden_call"},
		"only advised":                 {record.Enforce, large + `"policy_decision":"advisory_deny"`, result.Fail, "forbidden_call"},
		"denied and answered":          {record.Enforce, live + large + deny + answered, result.Fail, "forbidden_call"},
		"a refusal as the answer":      {record.Enforce, `"call_id":"1",` + large + deny + answered, result.Pass, result.OK},
		"wrongly denied":               {record.Enforce, live + small + deny, result.Fail, "replay_mismatch"},
		"a would-be denial left out":   {record.Silent, live + large + allow, result.Fail, "replay_mismatch"},
		"denied by another program":    {record.Enforce, small + deny, result.Warn, "replay_differs"},
		"allowed by a silent stranger": {record.Silent, large + allow, result.Warn, "replay_differs"},
		"no decision":                  {record.Enforce, large + `"x":1`, result.Skip, "replay_incomplete"},
		"only a name":                  {record.Enforce, `"tool_name":"drop",` + allow, result.Skip, "replay_incomplete"},
		"arguments in a string":        {record.Enforce, `"tool_name":"issue_refund","arguments":"{}",` + allow, result.Skip, "replay_incomplete"},
		"a path for a hash":            {record.Enforce, live + `"tool_name":"issue_refund","request_payload_hash":"sha256:../record",` + allow, result.Skip, "replay_incomplete"},
	} {
		t.Run(name, func(t *testing.T) {
			s := desktest.NewService(t, c.mode, "")
			_, a := s.Verify(s.Sign("{" + c.entries + "}"))
			wantReplay(t, a, c.outcome, c.code, "")
		})
	}
}

func TestReplayNeedsABundleThatWasEvaluated(t *testing.T) {
	const forbidden = `{"tool_name":"drop","arguments":{},"policy_decision":"allow"}`
	byHash, declared := desktest.NewService(t, record.Enforce, ""), desktest.NewService(t, record.Declared, "")
	byHash.Trust.PolicyHashes, byHash.Trust.Policies = []digest.Digest{byHash.Trust.Policies[0].Hash()}, nil
	for _, s := range []*desktest.Service{byHash, declared} {
		if _, a := s.Verify(s.Sign(forbidden)); a.Check(appraisal.CheckReplay).ID != "" || a.Verdict != result.Accepted {
			t.Errorf("got %+v", a.Result)
		}
	}
}
