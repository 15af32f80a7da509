package agent_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/journal"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/transcript"
)

func open(t testing.TB, a *agent.Agent, config agent.SessionConfig) *agent.Session {
	t.Helper()
	if config.Dir == "" {
		config.Dir = t.TempDir()
	}
	session, err := a.Open(config)
	testkit.Check(t, err)
	t.Cleanup(func() { _, _ = session.Close("the test ended") })
	return session
}

func ask(t testing.TB, session *agent.Session, tool, arguments string) *agent.Decision {
	t.Helper()
	decision, err := session.Decide(context.Background(), agent.Call{Tool: tool, Arguments: []byte(arguments)})
	testkit.Check(t, err)
	return decision
}

func wantStory(t *testing.T, session *agent.Session, want string) agent.Issued {
	t.Helper()
	issued, err := session.Close("done")
	testkit.Check(t, err)
	if got := strings.Join(fixture.Story(fixture.Entries(t, issued.Dir)), " "); got != want {
		t.Errorf("got the entries %q, want %q", got, want)
	}
	return issued
}

func TestModes(t *testing.T) {
	for mode, want := range map[record.Mode]string{
		record.Enforce:  "false a rule forbids it delete:deny",
		record.Advisory: "true a rule forbids it delete:advisory_deny",
		record.Silent:   "true  delete:advisory_deny",
	} {
		session := open(t, fixture.Agent(t, func(c *agent.Config) { c.Claims.Profile, c.Claims.Policy.EnforcementMode = record.V02, mode }), agent.SessionConfig{})
		d := ask(t, session, "delete", "")
		story, found := strings.CutPrefix(want, fmt.Sprint(d.Forward, " ", d.Reason, " "))
		if !found {
			t.Errorf("%s: got %+v", mode, d)
		}
		wantStory(t, session, story)
	}
}

func TestTheRecordCarriesTheHighestClassTouched(t *testing.T) {
	a := fixture.Agent(t, func(c *agent.Config) {
		c.Policy = fixture.Policy(t, fixture.PolicyText+`forbid (principal, action, resource)
			when { context.session_max_sensitivity == "restricted" && context.destination_class == "external" };`)
	})
	session := open(t, a, agent.SessionConfig{KeepPayloads: true, Tools: map[string]agent.Tool{
		"delete": {DataClass: "secret"},
		"chart":  {DataClass: "restricted"},
		"note":   {DataClass: "public", Context: []byte(`{"destination_class":"internal"}`)},
	}})
	for _, tool := range []string{"mail", "delete", "chart", "mail"} {
		ask(t, session, tool, "")
	}
	note := ask(t, session, "note", `{"text": "hello"}`)
	testkit.Check(t, note.Result([]byte("null"), true))
	testkit.WantError(t, note.Result([]byte("null"), false), "has its result already")
	issued := wantStory(t, session, "mail:allow delete:deny chart:allow mail:deny note:allow error")
	kept := testkit.ReadFile(t, issued.Dir, record.PayloadsFolder, transcript.PayloadFile(fixture.Entries(t, issued.Dir)[5].RequestHash))
	if issued.Claims.DataClass != "restricted" || string(kept) != `{"text": "hello"}` {
		t.Errorf("got the class %s and the payload %s", issued.Claims.DataClass, kept)
	}
	if _, err := session.Decide(t.Context(), agent.Call{Tool: "mail"}); !errors.Is(err, agent.ErrClosed) {
		t.Errorf("after the end: %v", err)
	}
}

func TestBadToolSettings(t *testing.T) {
	for want, tool := range map[string]agent.Tool{
		"has no rank":    {DataClass: "secrte"},
		"sets the":       {Context: []byte(`{"attestation_platform":"intel-tdx"}`)},
		"want an object": {Context: []byte(`[]`)},
	} {
		_, err := fixture.Agent(t).Open(agent.SessionConfig{Dir: t.TempDir(), Tools: map[string]agent.Tool{"x": tool}})
		testkit.WantError(t, err, want)
	}
}

func TestCreditRiskBundleDecidesAsItsCommentsSay(t *testing.T) {
	bundle, err := policy.Load(testkit.VectorPath(t, "trace/cmcp/credit-risk/policy"))
	testkit.Check(t, err)
	const analyst, writer = "credit-risk-analyst", "finance.risk_report_writer"
	config := agent.SessionConfig{Tools: map[string]agent.Tool{"finance.risk_model": {Context: []byte(`{"compliance_domain":"mnpi"}`)}}}
	plain := open(t, fixture.Agent(t, func(c *agent.Config) { c.Policy = bundle }), config)
	attested := open(t, fixture.Agent(t, onHardware, func(c *agent.Config) { c.Policy = bundle }), config)
	for _, c := range []struct {
		session                         *agent.Session
		tool, workflow, arguments, want string
	}{
		{plain, "finance.document_reader", analyst, `{}`, ""},
		{plain, "finance.document_reader", "", `{}`, "no rule permits it"},
		{plain, "finance.wire_money", analyst, `{}`, "no rule permits it"},
		{plain, writer, analyst, `{"cdd_cleared":true,"amount_eur":500000,"ifrs9_stage":2,"breaches_concentration_limit":false}`, ""},
		{plain, writer, analyst, `{"cdd_cleared":null}`, "cdd-clearance-required"},
		{plain, writer, analyst, `{"cdd_cleared":true,"amount_eur":500001}`, "regulation: eba-gl-2020-06"},
		{plain, writer, analyst, `{"cdd_cleared":true,"amount_eur":500000.5}`, "delegated-authority-hitl"},
		{plain, writer, analyst, `{"cdd_cleared":true,"breaches_concentration_limit":true}`, "large-exposure-concentration"},
		{plain, writer, analyst, `{"cdd_cleared":true,"ifrs9_stage":3}`, "credit-impaired-manual-review"},
		{plain, "finance.risk_model", analyst, `{}`, "require-attested-runtime"},
		{attested, "finance.risk_model", analyst, `{}`, ""},
	} {
		d, err := c.session.Decide(t.Context(), agent.Call{Tool: c.tool, WorkflowID: c.workflow, Arguments: []byte(c.arguments)})
		testkit.Check(t, err)
		if d.Forward != (c.want == "") || !strings.Contains(d.Explain(), c.want) {
			t.Errorf("%s %s: got %t, %s", c.tool, c.arguments, d.Forward, d.Explain())
		}
	}
}

type brokenGate struct{}

func (brokenGate) Name() string { return "registry" }
func (brokenGate) Admit(context.Context, agent.Call) (agent.Admission, error) {
	return agent.Admission{Allowed: true}, errors.New("offline")
}

func TestAGateThatFailsDenies(t *testing.T) {
	session := open(t, fixture.Agent(t), agent.SessionConfig{Gates: []agent.Gate{brokenGate{}}})
	ask(t, session, "read", "")
	if entry := fixture.Entries(t, wantStory(t, session, "read:deny").Dir)[1]; entry.Gate != "registry" || !strings.Contains(entry.Reason, "offline") {
		t.Errorf("got %+v", entry)
	}
}

// A disk counts lines, can be slow, and can fail.
type disk struct {
	journal.File
	delay                  time.Duration
	written, synced, syncs atomic.Int64
	failSync               atomic.Bool
}

func (d *disk) config(dir string) agent.SessionConfig {
	return agent.SessionConfig{Dir: dir, CheckpointInterval: time.Hour}.WithDisk(func(f journal.File) journal.File {
		d.File = f
		return d
	})
}

func (d *disk) Write(p []byte) (int, error) {
	defer d.written.Add(1)
	return d.File.Write(p)
}

func (d *disk) Sync() error {
	if d.failSync.Load() {
		return syscall.EIO
	}
	covered := d.written.Load()
	time.Sleep(d.delay)
	d.synced.Store(covered)
	d.syncs.Add(1)
	return nil
}

func TestAnEntryIsSyncedBeforeItsCallAndSyncsAreShared(t *testing.T) {
	d := &disk{delay: 20 * time.Millisecond}
	session := open(t, fixture.Agent(t), d.config(""))
	var syncedAtReturn sync.Map
	var callers sync.WaitGroup
	for range 64 {
		callers.Go(func() { syncedAtReturn.Store(ask(t, session, "read", "").CallID, d.synced.Load()) })
	}
	callers.Wait()
	issued := wantStory(t, session, strings.TrimSpace(strings.Repeat("read:allow ", 64)))
	for _, entry := range fixture.Entries(t, issued.Dir) {
		if synced, ok := syncedAtReturn.Load(entry.CallID); ok && synced.(int64) <= entry.Sequence {
			t.Errorf("entry %d was forwarded with %d on disk", entry.Sequence, synced)
		}
	}
	if d.syncs.Load() >= 64 {
		t.Errorf("64 calls took %d syncs", d.syncs.Load())
	}
}

func TestAfterAFailedSyncNoCallIsForwarded(t *testing.T) {
	d := &disk{}
	session := open(t, fixture.Agent(t), d.config(""))
	for _, failing := range []bool{true, false} {
		d.failSync.Store(failing)
		if _, err := session.Decide(t.Context(), agent.Call{Tool: "read"}); !errors.Is(err, syscall.EIO) {
			t.Errorf("got %v", err)
		}
	}
	_, err := session.Close("done")
	testkit.WantError(t, err, "trace-agent recover")
}

func TestAJournalChangedOnDiskIsNotSigned(t *testing.T) {
	dir := t.TempDir()
	session := open(t, fixture.Agent(t), agent.SessionConfig{Dir: dir})
	ask(t, session, "wipe", "")
	path := filepath.Join(session.ID(), "journal.jsonl")
	testkit.WriteFile(t, dir, path, []byte(strings.Replace(string(testkit.ReadFile(t, dir, path)), "wipe", "read", 1)))
	_, err := session.Close("done")
	testkit.WantError(t, err, "not what this process wrote")
}

func TestRecordsByInterval(t *testing.T) {
	records := make(chan agent.Issued, 8)
	session := open(t, fixture.Agent(t), agent.SessionConfig{
		RecordInterval: 20 * time.Millisecond,
		Tools:          map[string]agent.Tool{"chart": {DataClass: "secret"}},
		OnRecord:       func(issued agent.Issued) { records <- issued },
	})
	slow := ask(t, session, "chart", "")
	first := <-records
	testkit.Check(t, slow.Result(nil, false))
	second := <-records
	entries := fixture.Entries(t, second.Dir)
	start := entries[0]
	if *first.Claims.ToolTranscript.CallCount != 1 || entries[1].CallID != slow.CallID || second.Claims.DataClass != "secret" || start.Session.Number != 2 || start.Session.Part != 2 || start.SessionID != session.ID() {
		t.Errorf("the second part begins with %+v, %+v", start, start.Session)
	}
}

// BenchmarkGoalConcurrentCallers uses a disk whose sync takes 4 ms.
func BenchmarkGoalConcurrentCallers(b *testing.B) {
	session := open(b, fixture.Agent(b), (&disk{delay: 4 * time.Millisecond}).config(""))
	const calls = 256
	with := func(callers int) func() {
		return func() {
			var group sync.WaitGroup
			for range callers {
				group.Go(func() {
					for range calls / callers {
						testkit.Check(b, ask(b, session, "read", "").Result(nil, false))
					}
				})
			}
			group.Wait()
		}
	}
	testkit.AtLeast(b, 10, with(1), with(64))
}
