package report

import (
	"strconv"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
)

// number writes 100000 as 100,000.
func number(n int) string {
	digits := strconv.Itoa(n)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func count(n int, noun string) string {
	_, nouns, _ := strings.Cut(text.Count(n, noun), " ")
	return number(n) + " " + nouns
}

// clip copies, so that a short piece does not keep a large record alive.
func clip(s string) string { return strings.Clone(text.Shorten(s, limits.ReportText)) }

func date(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05 UTC") }

// capital raises the first letter of one of our own phrases.
func capital(s string) string {
	if s == "" || s[0] < 'a' || s[0] > 'z' {
		return s
	}
	return strings.ToUpper(s[:1]) + s[1:]
}
