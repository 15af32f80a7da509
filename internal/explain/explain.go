// Package explain says what each result code means and how to mend it.
//
// The tables are the files in tables/, one for each area. A table begins with
// "# Title"; each further line is "code | what it means | what to do".
package explain

import (
	"embed"
	"fmt"
	"io/fs"
	"strings"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

//go:generate go test -run TestThePageOfCodesIsCurrent -update

//go:embed tables/*.txt
var tables embed.FS

// An Entry explains one code.
type Entry struct {
	Area    string      `json:"area"`
	Code    result.Code `json:"code"`
	Meaning string      `json:"meaning"`
	Fix     string      `json:"fix"`
}

// All returns every entry, area by area.
func All() []Entry {
	var entries []Entry
	names, _ := fs.Glob(tables, "tables/*.txt") // embedded, so neither call can fail
	for _, name := range names {
		table, _ := tables.ReadFile(name)
		title, rows, _ := strings.Cut(string(table), "\n")
		for row := range strings.Lines(rows) {
			code, rest, _ := strings.Cut(strings.TrimSpace(row), " | ")
			meaning, fix, _ := strings.Cut(rest, " | ")
			if code != "" {
				entries = append(entries, Entry{strings.TrimPrefix(title, "# "), result.Code(code), meaning, fix})
			}
		}
	}
	return entries
}

// Find returns the entry for a code. It forgives case, and hyphens for underscores.
func Find(code string) (Entry, error) {
	want := result.Code(strings.ReplaceAll(strings.ToLower(strings.TrimSpace(code)), "-", "_"))
	var known []string
	for _, entry := range All() {
		if entry.Code == want {
			return entry, nil
		}
		known = append(known, string(entry.Code))
	}
	return Entry{}, fmt.Errorf("unknown code %s%s", text.Quote(code), text.Suggest(code, known))
}
