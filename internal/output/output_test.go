package output_test

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/trace-attest/trace/internal/output"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestBatchAppearsWholeOrNotAtAll(t *testing.T) {
	dir := t.TempDir()
	var batch output.Batch
	testkit.Check(t, batch.Add(filepath.Join(dir, "a"), output.Shared, []byte("new")))
	testkit.Check(t, batch.Add(filepath.Join(dir, "b"), output.Shared, []byte("new")))
	testkit.Check(t, output.Create(filepath.Join(dir, "b"), output.Shared, []byte("old")))
	if err := batch.Commit(); !errors.Is(err, fs.ErrExist) {
		t.Errorf("commit over a file: %v", err)
	}
	left, _ := os.ReadDir(dir)
	if len(left) != 1 || string(testkit.ReadFile(t, dir, "b")) != "old" {
		t.Errorf("left behind: %v", left)
	}
}

func TestFailedWriteLeavesNothing(t *testing.T) {
	dir := t.TempDir()
	var batch output.Batch
	err := batch.Stream(filepath.Join(dir, "a"), output.Shared, func(io.Writer) error { return io.ErrShortWrite })
	if left, _ := os.ReadDir(dir); !errors.Is(err, io.ErrShortWrite) || len(left) != 0 {
		t.Errorf("got %v, and left %v", err, left)
	}
}

func TestReplace(t *testing.T) {
	path := testkit.WriteFile(t, t.TempDir(), "state", []byte("old"))
	testkit.Check(t, output.Replace(path, output.Private, []byte("new")))
	if got := testkit.ReadFile(t, path); string(got) != "new" {
		t.Errorf("got %q", got)
	}
}
