package trace_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example_issue() {
	dir, err := os.MkdirTemp("", "trace")
	check(err)
	defer os.RemoveAll(dir)

	bundle, err := policy.Load("examples/policy")
	check(err)
	a, err := agent.New(context.Background(), agent.Config{Attester: software.Attester{}, Policy: bundle, Claims: record.Claims{
		Subject:   "spiffe://example.org/agent/support",
		Model:     record.Model{Provider: "example", ID: "support-model", Version: "2026-06"},
		Policy:    record.Policy{EnforcementMode: record.Enforce},
		DataClass: "internal",
	}})
	check(err)
	issued, err := a.Issue(dir, strings.NewReader(`{"tool_name": "lookup_order"}`))
	check(err)
	fmt.Println(*issued.Claims.ToolTranscript.CallCount, "call on", issued.Claims.Runtime.Platform)
	// Output: 1 call on software-only
}

func Example_verify() {
	trust, err := appraisal.LoadTrust("testdata/trust/v1/trust.yaml")
	check(err)
	verifier, err := appraisal.New(trust, time.Now)
	check(err)
	judged, err := verifier.VerifyFile("testdata/record/v0.1/record.json")
	check(err)
	fmt.Println(judged.Verdict, "at level", judged.Level)
	fmt.Println(judged.Check(appraisal.CheckTranscript).Detail)
	// Output:
	// accepted at level 0
	// it matches the record: 3 calls
}

func Example_session() {
	dir, err := os.MkdirTemp("", "trace")
	check(err)
	defer os.RemoveAll(dir)
	bundle, err := policy.Load("examples/policy")
	check(err)
	a, err := agent.New(context.Background(), agent.Config{Attester: software.Attester{}, Policy: bundle, Claims: record.Claims{
		Subject: "did:web:example.org", Model: record.Model{Provider: "example", ID: "m", Version: "1"},
		Policy: record.Policy{EnforcementMode: record.Enforce}, DataClass: "internal",
	}})
	check(err)

	session, err := a.Open(agent.SessionConfig{Dir: dir})
	check(err)
	decision, err := session.Decide(context.Background(), agent.Call{Tool: "issue_refund", Arguments: []byte(`{"amount": 900}`)})
	check(err)
	if decision.Forward {
		check(decision.Result([]byte(`"refunded"`), false)) // after making the call
	}
	_, err = session.Close("done")
	check(err)
	fmt.Println(decision.Forward, decision.Rules[0].ID)
	// Output: false refund-limit
}
