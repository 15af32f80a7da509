// Package sheet writes CSV that a spreadsheet shows and does not run.
package sheet

import (
	"io"
	"strings"
	"unicode"

	"github.com/trace-attest/trace/internal/text"
)

// formulaStarts includes the full-width signs, which some locales accept.
const formulaStarts = "=+-@＝＋－＠"

// Row writes cells as one line. Control characters are spelled out, and an
// apostrophe goes before whatever could begin a formula.
func Row(w io.Writer, cells ...string) error {
	line := make([]byte, 0, 512)
	for i, cell := range cells {
		if i > 0 {
			line = append(line, ',')
		}
		cell = defuse(text.Line(cell))
		if strings.ContainsAny(cell, `",;`) {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		line = append(line, cell...)
	}
	_, err := w.Write(append(line, '\n'))
	return err
}

// defuse looks after each semicolon too, where many locales start a new cell.
func defuse(cell string) string {
	if !strings.Contains(cell, ";") {
		return guard(cell)
	}
	parts := strings.Split(cell, ";")
	for i, part := range parts {
		parts[i] = guard(part)
	}
	return strings.Join(parts, ";")
}

func guard(part string) string {
	for _, r := range part {
		if strings.ContainsRune(formulaStarts, r) {
			return "'" + part
		}
		if r != '"' && !unicode.IsSpace(r) {
			break
		}
	}
	return part
}
