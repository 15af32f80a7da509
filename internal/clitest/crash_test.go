//go:build unix

package clitest

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
)

// A liveAgent is trace-agent run, before a server that keeps what it is sent.
type liveAgent struct {
	*exec.Cmd
	dir string
	in  io.WriteCloser
	out *bufio.Reader
	log bytes.Buffer
}

// startLive returns once the agent takes calls. limit is a shell command.
func startLive(t *testing.T, limit string) *liveAgent {
	// The server lifts the file size limit again, and outlives the agent so as
	// to keep all that reached it.
	const server = `ulimit -S -f unlimited; exec 3<&0; cat <&3 >seen & echo '{"jsonrpc":"2.0"}'; wait`
	a := &liveAgent{dir: t.TempDir()}
	a.Cmd = exec.Command("sh", "-c", limit+`; exec trace-agent run --config "$0" --out out --checkpoint-interval 5ms -- sh -c "$1"`,
		testkit.Root(t, "examples/agent.yaml"), server)
	a.Dir, a.Stderr, a.Env = a.dir, &a.log, append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	var err error
	a.in, err = a.StdinPipe()
	testkit.Check(t, err)
	out, err := a.StdoutPipe()
	testkit.Check(t, err)
	testkit.Check(t, a.Start())
	a.out = bufio.NewReader(out)
	if _, err := a.out.ReadString('\n'); err != nil {
		t.Fatalf("%v: %v, %s", err, a.Wait(), &a.log)
	}
	return a
}

func (a *liveAgent) send(calls int) {
	for i := range calls {
		if _, err := fmt.Fprintf(a.in, `{"id":%d,"method":"tools/call","params":{"name":"lookup_order","arguments":{"order":%d}}}`+"\n", i, i); err != nil {
			return
		}
		time.Sleep(50 * time.Microsecond)
	}
	_ = a.in.Close()
}

// wantNothingLost recovers, and returns the number of calls that the server saw.
func (a *liveAgent) wantNothingLost(t *testing.T) (seen int) {
	t.Helper()
	if output, err := exec.Command("trace-agent", "recover", filepath.Join(a.dir, "out")).CombinedOutput(); err != nil {
		t.Fatalf("recover: %v: %s", err, output)
	}
	sessions, _ := filepath.Glob(filepath.Join(a.dir, "out", "*"))
	recorded := map[digest.Digest]bool{}
	for _, entry := range fixture.Entries(t, sessions[0]) {
		recorded[entry.RequestHash] = true
	}
	lines, _ := os.ReadFile(filepath.Join(a.dir, "seen"))
	for line := range strings.Lines(string(lines)) {
		if seen++; !recorded[digest.Of(testkit.JSON(t, line).Get("params", "arguments").Bytes())] {
			t.Errorf("the server saw a call that the transcript lacks: %s", line)
		}
	}
	return seen
}

func TestKillingTheAgentLosesNoCall(t *testing.T) {
	t.Parallel()
	random, seen := rand.New(rand.NewPCG(1, 2)), 0
	for round := range 12 {
		a := startLive(t, "true")
		// Few calls put the kill near the end, where the record is written.
		go a.send([]int{5000, 20}[round%2])
		time.Sleep(time.Duration(random.Int64N(int64(60 * time.Millisecond))))
		_ = a.Process.Kill()
		_ = a.Wait() // it ends when the server, which holds standard error, has ended too
		seen += a.wantNothingLost(t)
	}
	if seen == 0 {
		t.Error("the server saw no call in any round")
	}
}

func TestAFullDiskStopsCallsAndLosesNone(t *testing.T) {
	t.Parallel()
	a := startLive(t, "ulimit -S -f 400")
	go a.send(2000)
	answers, _ := io.ReadAll(a.out)
	if err := a.Wait(); a.ProcessState.ExitCode() != 2 || !strings.Contains(a.log.String(), "trace-agent recover") {
		t.Errorf("got %v", err)
	}
	seen, refused := a.wantNothingLost(t), strings.Count(string(answers), "the journal cannot be written")
	if seen == 0 || refused == 0 || seen+refused != 2000 {
		t.Errorf("of 2000 calls, the server saw %d and %d were refused", seen, refused)
	}
}

func TestASignalIssuesTheRecord(t *testing.T) {
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		a := startLive(t, "true")
		testkit.Check(t, a.Process.Signal(signal))
		testkit.Check(t, a.Wait())
		sessions, _ := filepath.Glob(filepath.Join(a.dir, "out", "*"))
		if end := fixture.Entries(t, sessions[0])[1]; !strings.Contains(end.Reason, "told to stop") {
			t.Errorf("%v: it ended with %+v", signal, end)
		}
	}
}

func TestAClientThatStopsReadingStillGetsItsRecord(t *testing.T) {
	dir := t.TempDir()
	gone, out, err := os.Pipe()
	testkit.Check(t, err)
	testkit.Check(t, gone.Close())
	defer out.Close()
	agent := exec.Command("trace-agent", "run", "--config", testkit.Root(t, "examples/agent.yaml"), "--out", dir, "--", "cat")
	agent.Stdin, agent.Stdout, agent.Stderr = bytes.NewReader(testkit.ReadFile(t, testkit.Root(t, "examples/client.jsonl"))), out, out
	testkit.Check(t, agent.Run())
	if records, _ := filepath.Glob(filepath.Join(dir, "*", "record.json")); len(records) != 1 {
		t.Errorf("found %v", records)
	}
}
