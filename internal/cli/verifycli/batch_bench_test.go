package verifycli

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"runtime"
	"strconv"
	"testing"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/cli"
	"github.com/trace-attest/trace/internal/desktest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
)

// A quarter is a batch on disk in which one record was changed.
type quarter struct {
	b    *testing.B
	args []string
	size int // of a record
}

func newQuarter(b *testing.B, n int, inFolders bool) quarter {
	dir, signer := b.TempDir(), testkit.Key(b, keys.EdDSA)
	calls := []byte(`[{"policy_decision":"allow","tool_name":"lookup_order"}]`)
	commit := func(c *record.Claims) {
		c.ToolTranscript = &record.ToolTranscript{Hash: digest.Of(calls), CallCount: new(int64(1))}
	}
	var lines []byte
	for i, line := range desktest.Quarter(b, signer, n, n/2, commit) {
		if lines = append(lines, line...); inFolders {
			folder := filepath.Join(dir, "records", strconv.Itoa(i))
			testkit.WriteFile(b, folder, record.JSONFile, line)
			testkit.WriteFile(b, folder, record.TranscriptFile, calls)
		}
	}
	if !inFolders {
		testkit.WriteFile(b, dir, "records/all.jsonl", lines)
	}
	key := testkit.WriteFile(b, dir, "key.jwk", signer.Public().JWK())
	return quarter{b, []string{filepath.Join(dir, "records"), "--key", key, "--max-age", "none"}, len(lines) / n}
}

// verify runs the whole command on so many cores.
func (q quarter) verify(cores int, out io.Writer, flags ...string) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
	a := &app{at: strconv.FormatInt(desktest.Now().Unix(), 10)}
	cmd := a.recordsCommand()
	a.output.register(cmd.Flags())
	cmd.SetArgs(append(flags, q.args...))
	cmd.SilenceUsage = true
	cmd.SetOut(out)
	cmd.SetErr(io.Discard)
	if err := cmd.Execute(); !errors.Is(err, cli.Rejected) {
		q.b.Fatalf("got %v, want the changed record rejected", err)
	}
}

// On one core the time that passes is the CPU time, the collector's included.
func benchmarkCost(b *testing.B, inFolders bool, flags ...string) {
	const n = 2000
	q := newQuarter(b, n, inFolders)
	public, private, err := ed25519.GenerateKey(nil)
	testkit.Check(b, err)
	message := make([]byte, q.size)
	signature := ed25519.Sign(private, message)
	testkit.AtMost(b, 2, func() {
		for range n {
			if !ed25519.Verify(public, message, signature) {
				b.Fatal("the baseline's signature is bad")
			}
		}
	}, func() { q.verify(1, io.Discard, flags...) })
}

func BenchmarkGoalBatchCostLines(b *testing.B)     { benchmarkCost(b, false) }
func BenchmarkGoalBatchCostLinesJSON(b *testing.B) { benchmarkCost(b, false, "--json") }
func BenchmarkGoalBatchCostFolders(b *testing.B)   { benchmarkCost(b, true) }

func BenchmarkGoalBatchTwoCores(b *testing.B) {
	q := newQuarter(b, 4000, false)
	testkit.AtLeast(b, 1.7, func() { q.verify(1, io.Discard) }, func() { q.verify(2, io.Discard) })
}

// A heapProbe notes the live heap when the summary is written, and all that a
// batch keeps is still held.
type heapProbe struct {
	bytes.Buffer
	live uint64
}

func (p *heapProbe) Write(text []byte) (int, error) {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	p.live = stats.HeapAlloc
	return p.Buffer.Write(text)
}

func (p *heapProbe) WriteString(text string) (int, error) { return p.Write([]byte(text)) }

// The goal is a digest and a position for each record, in a map with room to grow.
func BenchmarkGoalBatchMemory(b *testing.B) {
	sizes := [...]int{20_000, 100_000}
	quarters := [...]quarter{newQuarter(b, sizes[0], false), newQuarter(b, sizes[1], false)}
	var probes [2]heapProbe
	for b.Loop() {
		for i, q := range quarters {
			probes[i].Reset()
			q.verify(runtime.NumCPU(), &probes[i])
			if lines := bytes.Split(probes[i].Bytes(), []byte("\n")); !bytes.Contains(lines[3], fmt.Appendf(nil, "all.jsonl:%d: ", sizes[i]/2+1)) {
				b.Fatalf("the changed record does not come first:\n%s", &probes[i].Buffer)
			}
		}
	}
	b.ReportMetric((float64(probes[1].live)-float64(probes[0].live))/float64(sizes[1]-sizes[0]), "bytes/record")
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(64, "goal-at-most")
}
