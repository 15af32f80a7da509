package clitest

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
)

// BenchmarkGoalColdStart runs a release build on one record's folder, beside a
// Go program whose main is empty.
func BenchmarkGoalColdStart(b *testing.B) {
	dir := b.TempDir()
	build := func(name, source string) string {
		program := filepath.Join(dir, name)
		compiler := exec.Command("go", "build", "-ldflags", "-s -w", "-o", program, source)
		compiler.Env = append(os.Environ(), "CGO_ENABLED=0")
		if output, err := compiler.CombinedOutput(); err != nil {
			b.Fatalf("%v: %s", err, output)
		}
		return program
	}
	empty := build("empty", testkit.WriteFile(b, dir, "empty.go", []byte("package main\n\nfunc main() {}\n")))
	verify, sample := build("verify", testkit.Root(b, "cmd/trace-verify")), testkit.Root(b, "testdata/record/v0.1")
	testkit.AtMost(b, 3, func() { testkit.Check(b, exec.Command(empty).Run()) }, func() {
		testkit.Check(b, exec.Command(verify, filepath.Join(sample, "record.json"), "--key", filepath.Join(sample, "signer.jwk"), "--max-age", "none").Run())
	})
}
