// Package text makes other people's text safe to show.
package text

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// quoteLimit leaves room for a SHA-384 digest with its prefix.
const quoteLimit = 120

// Quote returns s quoted, escaped and cut short, for use in a message.
func Quote(s string) string { return strconv.Quote(Shorten(s, quoteLimit)) }

// Shorten cuts s to about limit bytes, and marks the cut.
func Shorten(s string, limit int) string {
	if len(s) <= limit {
		return s
	}
	for limit > 0 && !utf8.RuneStart(s[limit]) {
		limit--
	}
	return s[:limit] + "…"
}

// Line escapes whatever could move a terminal's cursor, start a new line or
// reorder the text around it.
func Line(s string) string {
	if utf8.ValidString(s) && !strings.ContainsFunc(s, hidden) {
		return s
	}
	var b strings.Builder
	for _, r := range s {
		if hidden(r) {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func hidden(r rune) bool { return !unicode.IsGraphic(r) }

// Count writes "1 call" or "2 calls".
func Count[N int | int64](n N, noun string) string {
	number := strconv.FormatInt(int64(n), 10) + " "
	switch {
	case n == 1:
		return number + noun
	case strings.HasSuffix(noun, "y") && !strings.HasSuffix(noun, "ey") && !strings.HasSuffix(noun, "ay"):
		return number + strings.TrimSuffix(noun, "y") + "ies"
	}
	return number + noun + "s"
}
