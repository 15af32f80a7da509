package clitest

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
)

func pages(t *testing.T) []string {
	docs, err := filepath.Glob(testkit.Root(t, "docs", "*.md"))
	testkit.Check(t, err)
	return append(docs, testkit.Root(t, "README.md"))
}

// TestTheDocsCommandsWork runs each page's sh blocks, in order, beside a copy of examples.
func TestTheDocsCommandsWork(t *testing.T) {
	block := regexp.MustCompile("(?ms)^```sh\n(.*?)^```$")
	for _, page := range pages(t) {
		var script strings.Builder
		for _, match := range block.FindAllSubmatch(testkit.ReadFile(t, page), -1) {
			script.Write(match[1])
		}
		if script.Len() == 0 {
			continue
		}
		t.Run(filepath.Base(page), func(t *testing.T) {
			t.Parallel()
			for _, need := range []struct{ word, program, debian string }{
				{"openssl", "openssl", "openssl"}, {"python3", "python3", "python3"}, {"curl", "curl", "curl"}, {"sha256sum", "sha256sum", "coreutils"},
				{"demo-tpm", "swtpm", "swtpm"}, {"demo-tpm", "swtpm_setup", "swtpm-tools"},
			} {
				if strings.Contains(script.String(), need.word) {
					testkit.Program(t, need.program, "apt-get install "+need.debian)
				}
			}
			shell := exec.Command(testkit.Program(t, "bash", "apt-get install bash"), "-exc", script.String())
			shell.Dir, shell.Env = t.TempDir(), append(os.Environ(), "GORACE=atexit_sleep_ms=0")
			testkit.Check(t, os.CopyFS(filepath.Join(shell.Dir, "examples"), os.DirFS(testkit.Root(t, "examples"))))
			if output, err := shell.CombinedOutput(); err != nil {
				t.Errorf("%v:\n%s", err, output)
			}
		})
	}
}

func TestTheDocsLinksLeadSomewhere(t *testing.T) {
	link := regexp.MustCompile(`\]\(([^)#:]+)(#[^)]*)?\)`)
	readme := string(testkit.ReadFile(t, testkit.Root(t, "README.md")))
	for _, page := range pages(t) {
		for _, match := range link.FindAllStringSubmatch(string(testkit.ReadFile(t, page)), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), match[1])); err != nil {
				t.Errorf("%s: %v", filepath.Base(page), err)
			}
		}
		if name := filepath.Base(page); name != "README.md" && !strings.Contains(readme, "(docs/"+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
}
