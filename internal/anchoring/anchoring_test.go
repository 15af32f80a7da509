package anchoring_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/anchoring"
	"github.com/trace-attest/trace/internal/ledgertest"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
)

func writeRecords(t testing.TB, count int) (dir string, files []string) {
	dir = t.TempDir()
	signed := ledgertest.Sign(t, ledgertest.Claims(time.Now()), testkit.Key(t, keys.EdDSA), record.JSON).Bytes()
	for i := range count {
		files = append(files, testkit.WriteFile(t, dir, fmt.Sprintf("%06d/record.json", i), signed))
	}
	return dir, files
}

func proofsIn(t testing.TB, dir string) (proofs []string) {
	testkit.Check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		if strings.Contains(filepath.Base(path), record.ProofFile) {
			proofs = append(proofs, path)
		}
		return err
	}))
	return proofs
}

func TestAFailureLeavesNoProof(t *testing.T) {
	dir, files := writeRecords(t, 40)
	batch, err := anchoring.Build(t.Context(), files)
	testkit.Check(t, err)

	err = anchoring.Write(t.Context(), batch, files, func() error {
		if found := len(proofsIn(t, dir)); found != len(files) {
			t.Errorf("the entry is published with %d proofs in place", found)
		}
		return errors.New("the pipe is closed")
	})
	testkit.WantError(t, err, "the pipe is closed")

	interrupted, cancel := context.WithCancelCause(t.Context())
	cancel(errors.New("interrupted"))
	testkit.WantError(t, anchoring.Write(interrupted, batch, files, nil), "interrupted")

	others := testkit.WriteFile(t, filepath.Dir(files[37]), record.ProofFile, []byte("another run's"))
	testkit.WantError(t, anchoring.Write(t.Context(), batch, files, nil), "nothing is overwritten")
	if left := proofsIn(t, dir); !slices.Equal(left, []string{others}) {
		t.Errorf("left %q", left)
	}
}

func TestFind(t *testing.T) {
	dir := t.TempDir()
	for _, name := range []string{
		"a/record.json", "a/transcript.json", "b/deep/record.cose", "done/record.json", "done/proof.json", ".hidden/record.json",
		"live/checkpoint/record.json", "recovered/record.json", "recovered/checkpoint/record.json", "loose.json",
	} {
		testkit.WriteFile(t, dir, name, nil)
	}
	t.Chdir(dir)
	testkit.Check(t, os.Symlink("a", "link"))
	found, err := anchoring.Find([]string{".", "link", filepath.Join(dir, "a/record.json"), "loose.json"})
	testkit.Check(t, err)
	want := []string{"a/record.json", "b/deep/record.cose", "recovered/record.json", "recovered/checkpoint/record.json", "loose.json"}
	if !slices.Equal(found.Records, want) || found.Anchored != 1 {
		t.Errorf("found %+v", found)
	}
	_, err = anchoring.Find([]string{"a", "live"})
	testkit.WantError(t, err, "live: found no finished record.json")
	testkit.WriteFile(t, dir, "done/.proof.json.123", nil)
	_, err = anchoring.Find([]string{"."})
	testkit.WantError(t, err, "was killed")
}

// One batch of 10,000 records, against the same records in ten batches.
func BenchmarkGoalAnchoringIsLinear(b *testing.B) {
	_, files := writeRecords(b, 10_000)
	inBatchesOf := func(size int) func() {
		return func() {
			for chunk := range slices.Chunk(files, size) {
				found, err := anchoring.Find(chunk)
				testkit.Check(b, err)
				batch, err := anchoring.Build(b.Context(), found.Records)
				testkit.Check(b, err)
				// Failing at the last step clears the way for the next turn.
				testkit.WantError(b, anchoring.Write(b.Context(), batch, found.Records, func() error { return errors.New("again") }), "again")
			}
		}
	}
	testkit.AtMost(b, 1.3, inBatchesOf(1_000), inBatchesOf(10_000))
}
