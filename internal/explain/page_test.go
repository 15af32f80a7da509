package explain_test

import (
	"flag"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/explain"
	"github.com/trace-attest/trace/internal/testkit"
)

var update = flag.Bool("update", false, "write docs/codes.md from the tables")

const introduction = `<!-- Made from internal/explain/tables by "go generate ./internal/explain". -->
# Codes

Each check of a result has a code, which never changes. ` + "`trace-verify explain CODE`" + ` prints its row.
`

func TestThePageOfCodesIsCurrent(t *testing.T) {
	page, area := introduction, ""
	cell := strings.NewReplacer("|", `\|`, "<", `\<`, "*", `\*`).Replace
	for _, entry := range explain.All() {
		if entry.Area != area {
			area = entry.Area
			page += "\n## " + area + "\n\n| Code | Meaning | What to do |\n|---|---|---|\n"
		}
		page += fmt.Sprintf("| `%s` | %s | %s |\n", entry.Code, cell(entry.Meaning), cell(entry.Fix))
	}
	path := testkit.Root(t, "docs", "codes.md")
	if *update {
		testkit.Check(t, os.WriteFile(path, []byte(page), 0o644))
	}
	if strings.ReplaceAll(string(testkit.ReadFile(t, path)), "\r\n", "\n") != page {
		t.Error(`docs/codes.md is out of date; run "go generate ./internal/explain"`)
	}
}
