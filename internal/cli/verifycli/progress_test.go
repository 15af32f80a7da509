package verifycli

import (
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/testkit"
)

func TestTheBarShowsATotalOnlyIfItCanBeKnown(t *testing.T) {
	file := testkit.WriteFile(t, t.TempDir(), "three.jsonl", []byte("{}\n{}\n{}\n"))
	for want, paths := range map[string][]string{
		"\r[##########--------------------] 1 of 3": {file},
		"\r1 verified": {file, "-"},
	} {
		var out strings.Builder
		bar := &progress{out: &out, paths: paths, started: true}
		bar.count()
		bar.show(1)
		bar.due = time.Now().Add(time.Hour)
		bar.show(2)
		if out.String() != want {
			t.Errorf("got %q, want %q", &out, want)
		}
	}
}
