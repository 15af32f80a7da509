package journal_test

import (
	"bytes"
	"testing"

	"github.com/trace-attest/trace/internal/journal"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/transcript"
)

func FuzzReplay(f *testing.F) {
	f.Add(testkit.ReadFile(f, testkit.Root(f, "testdata/journal/v1/journal.jsonl")))
	f.Fuzz(func(t *testing.T, data []byte) {
		var lines []byte
		state, err := journal.Replay(bytes.NewReader(data), func(line []byte, _ *journal.State) error {
			lines = append(lines, line...)
			return nil
		})
		if err != nil || state.Entries() == 0 {
			return
		}
		if summary, err := transcript.Read(bytes.NewReader(lines), transcript.Options{}); err != nil || summary.Hash != state.Prefix().Hash {
			t.Errorf("the journal says %+v, and its transcript %+v, %v", state.Prefix(), summary, err)
		}
	})
}
