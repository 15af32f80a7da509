package agent_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
)

// crashed returns a copy of a running session's folder, as a crash would leave it.
func crashed(t *testing.T, running string) string {
	dir := t.TempDir()
	testkit.Check(t, os.CopyFS(dir, os.DirFS(running)))
	return dir
}

func TestWhatFollowsTheCheckpointNeverClaimsHardware(t *testing.T) {
	a, out := fixture.Agent(t, onHardware), t.TempDir()
	session := open(t, a, agent.SessionConfig{Dir: out, CheckpointInterval: time.Hour})
	ask(t, session, "read", "")
	running := filepath.Join(out, session.ID())
	if _, err := agent.Recover(running, time.Now()); !errors.Is(err, agent.ErrRunning) {
		t.Fatalf("recovering a running session: %v", err)
	}
	dir := crashed(t, running)
	testkit.WriteFile(t, dir, record.EvidenceFile, []byte("left by a record that never appeared"))
	recovery, err := agent.Recover(dir, time.Now())
	testkit.Check(t, err)
	claims := recovery.Claims
	if claims.Runtime.Platform != platform.Software || claims.Confirmation.Key == a.Key() || *claims.ToolTranscript.CallCount != 1 || recovery.CheckpointCalls != 0 {
		t.Errorf("got %+v", recovery)
	}
	if _, err := os.Stat(filepath.Join(dir, record.EvidenceFile)); err == nil {
		t.Error("the recovered record lies beside evidence")
	}
	wantBound(t, testkit.ReadFile(t, recovery.CheckpointDir, record.JSONFile), testkit.ReadFile(t, recovery.CheckpointDir, record.EvidenceFile))
	if _, err := agent.Recover(dir, time.Now()); !errors.Is(err, agent.ErrNothingToRecover) {
		t.Errorf("recovering twice: %v", err)
	}
}

func TestRecoverTheStoredJournal(t *testing.T) {
	sample := testkit.Root(t, "testdata/journal/v1")
	whole := testkit.ReadFile(t, sample, "journal.jsonl")
	recoverFrom := func(journal []byte) (string, error) {
		dir := crashed(t, sample)
		testkit.WriteFile(t, dir, "journal.jsonl", journal)
		recovery, err := agent.Recover(dir, time.Now())
		if err != nil {
			return "", err
		}
		return strings.Join(fixture.Story(fixture.Entries(t, recovery.CheckpointDir)), " ") + " / " + strings.Join(fixture.Story(fixture.Entries(t, dir)), " "), nil
	}
	if got, err := recoverFrom(whole); got != "issue_refund:allow ok / issue_refund:allow ok issue_refund:deny" {
		t.Errorf("whole: %q, %v", got, err)
	}
	if got, err := recoverFrom(whole[:len(whole)-20]); got != "issue_refund:allow ok / issue_refund:allow ok" {
		t.Errorf("torn: %q, %v", got, err)
	}
	_, err := recoverFrom(bytes.Replace(whole, []byte(`"deny"`), []byte(`"allow"`), 1))
	testkit.WantError(t, err, "line 4: the hash chain is broken")
	_, err = recoverFrom(whole[:bytes.IndexByte(whole, '\n')+1])
	testkit.WantError(t, err, "cut or replaced")
}
