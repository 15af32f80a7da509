// Package desktest makes records, one at a time or by the thousand, for the
// tests of replay, batches and reports.
package desktest

import (
	"context"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/ledgertest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform/software"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
)

// Now is the time at which everything here is issued and judged.
func Now() time.Time { return time.Date(2026, 10, 1, 9, 0, 0, 0, time.UTC) }

// A Service is an agent, and an auditor who holds its key and its policy.
type Service struct {
	*agent.Agent
	Trust appraisal.Trust
	t     testing.TB
}

// NewService starts an agent under a policy, or under the example's for "".
func NewService(t testing.TB, mode record.Mode, rules string) *Service {
	t.Helper()
	bundle, err := policy.Parse("test.cedar", []byte(rules))
	if rules == "" {
		bundle, err = policy.Load(testkit.Root(t, "examples", "policy"))
	}
	testkit.Check(t, err)
	claims := ledgertest.Claims(Now())
	claims.Policy.EnforcementMode = mode
	a, err := agent.New(context.Background(), agent.Config{Claims: claims, Policy: bundle, Attester: software.Attester{}, Now: Now})
	testkit.Check(t, err)
	return &Service{a, appraisal.Trust{Keys: []keys.Public{a.Key()}, Policies: []*policy.Bundle{bundle}}, t}
}

// Session runs a live session, and returns its folder. A call is a tool's name,
// a space and the arguments.
func (s *Service) Session(config agent.SessionConfig, calls ...string) string {
	s.t.Helper()
	if config.Dir == "" {
		config.Dir = s.t.TempDir()
	}
	session, err := s.Open(config)
	testkit.Check(s.t, err)
	for _, call := range calls {
		tool, arguments, _ := strings.Cut(call, " ")
		decision, err := session.Decide(context.Background(), agent.Call{Tool: tool, Arguments: []byte(arguments)})
		testkit.Check(s.t, err)
		if decision.Forward {
			testkit.Check(s.t, decision.Result([]byte(`"done"`), false))
		}
	}
	issued, err := session.Close("done")
	testkit.Check(s.t, err)
	return issued.Dir
}

// Sign issues a record over any entries, true or not, and returns its folder.
func (s *Service) Sign(entries ...string) string {
	s.t.Helper()
	issued, err := s.Issue(s.t.TempDir(), strings.NewReader("["+strings.Join(entries, ",")+"]"))
	testkit.Check(s.t, err)
	return issued.Dir
}

// Verify judges the record in a folder.
func (s *Service) Verify(dir string) (appraisal.Input, appraisal.Appraisal) {
	s.t.Helper()
	in, err := appraisal.ReadInput(dir)
	testkit.Check(s.t, err)
	return in, Verifier(s.t, s.Trust).Verify(in)
}

// Verifier returns one that judges as of Now.
func Verifier(t testing.TB, trust appraisal.Trust) *appraisal.Verifier {
	t.Helper()
	v, err := appraisal.New(trust, Now)
	testkit.Check(t, err)
	return v
}

// Quarter yields n records, one line each, dated over the 90 days before Now.
// The one at the index changed was edited after it was signed.
func Quarter(t testing.TB, signer *keys.Signer, n, changed int, edits ...func(*record.Claims)) iter.Seq2[int, []byte] {
	claims := ledgertest.Claims(Now())
	for _, edit := range edits {
		edit(&claims)
	}
	model := testkit.JSON(t, string(ledgertest.Sign(t, claims, signer, record.JSON).Bytes())).Without("signature")
	return func(yield func(int, []byte) bool) {
		for i := range n {
			date := Now().Unix() - int64(n-i)*90*24*3600/int64(n)
			document, err := model.With("iat", testkit.JSON(t, strconv.FormatInt(date, 10))).
				With("subject", strictjson.Quote(fmt.Sprintf("spiffe://example.org/agent/%d", i%7))).Canonicalized()
			testkit.Check(t, err)
			signature, err := signer.Sign(document.Bytes())
			testkit.Check(t, err)
			if i == changed {
				document = document.With("data_class", strictjson.Quote("public"))
			}
			if !yield(i, append(document.With("signature", strictjson.Quote(b64.Encode(signature))).Bytes(), '\n')) {
				return
			}
		}
	}
}
