package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Root returns the folder that holds go.mod, joined with path.
func Root(t testing.TB, path ...string) string {
	t.Helper()
	dir, err := os.Getwd()
	Check(t, err)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return filepath.Join(append([]string{dir}, path...)...)
		}
	}
	t.Fatal("found no go.mod above the working folder")
	return ""
}

// VectorPath returns the path of a third-party file or folder. These are kept
// outside the project, in shared/vectors beside the checkout.
func VectorPath(t testing.TB, path ...string) string {
	t.Helper()
	vectors := Root(t, "..", "shared", "vectors")
	if _, err := os.Stat(vectors); err != nil {
		Unavailable(t, "the third-party vectors are not in ../shared/vectors")
	}
	return filepath.Join(append([]string{vectors}, path...)...)
}

// Vector returns the content of a third-party file.
func Vector(t testing.TB, path ...string) []byte {
	t.Helper()
	return ReadFile(t, VectorPath(t, path...))
}

// Program returns the path of a program that the test needs; install is the
// command that provides it.
func Program(t testing.TB, name, install string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Unavailable(t, name+" is not installed; get it with: "+install)
	}
	return path
}

// Unavailable skips the test, or fails it in CI, where nothing may be absent.
func Unavailable(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}
