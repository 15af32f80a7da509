package explain_test

import (
	"io/fs"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/explain"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/result"
)

func TestTablesAndSourceNameTheSameCodes(t *testing.T) {
	declared := declaredCodes(t)
	explained := map[result.Code]bool{}
	for _, entry := range explain.All() {
		if entry.Meaning == "" || entry.Fix == "" || explained[entry.Code] {
			t.Errorf("%s needs one row, with a meaning and a fix", entry.Code)
		}
		if declared[entry.Code] == "" {
			t.Errorf("%s is explained, but no constant declares it", entry.Code)
		}
		explained[entry.Code] = true
	}
	for code, file := range declared {
		if !explained[code] {
			t.Errorf("%s declares %s, which no table explains", file, code)
		}
	}
}

// declaredCodes maps each constant of type result.Code to its file.
func declaredCodes(t *testing.T) map[result.Code]string {
	constant := regexp.MustCompile(`(?m)^(?:const |\t)\w+ +(?:result\.)?Code += "(.+?)"`)
	codes := map[result.Code]string{}
	testkit.Check(t, filepath.WalkDir(testkit.Root(t), func(path string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
			for _, match := range constant.FindAllSubmatch(testkit.ReadFile(t, path), -1) {
				codes[result.Code(match[1])] = path
			}
		}
		return err
	}))
	return codes
}
