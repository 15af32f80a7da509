package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// Text writes a result for a terminal: the verdict, what ran, a line for each
// check, and the next step.
func Text(w io.Writer, r result.Result, colour bool) error {
	var b strings.Builder
	fmt.Fprintf(&b, "%s  %s", paint(colour, strings.ToUpper(string(r.Verdict))), text.Line(r.File))
	if r.Profile != "" || r.Grade != result.Unattested {
		fmt.Fprintf(&b, "  (level %d, %s)", r.Level, r.Grade)
	}
	b.WriteString("\n")
	if r.Summary != "" {
		b.WriteString(text.Line(r.Summary) + "\n")
	}
	for i, fact := range r.About {
		lead := "    "
		if i == 0 {
			lead = "says"
			b.WriteString("\n")
		}
		fmt.Fprintf(&b, "  %s  %-15s %s\n", lead, text.Line(fact.Name), text.Line(text.Shorten(fact.Value, 200)))
	}
	b.WriteString("\n")
	writeChecks(&b, r.Checks, colour)
	if r.Next != "" {
		b.WriteString("\nNext: " + text.Line(r.Next) + "\n")
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// writeChecks folds the checks that a failure cut off into one line.
func writeChecks(b *strings.Builder, checks []result.Check, colour bool) {
	notReached := 0
	for _, check := range checks {
		if check.Code == result.NotReached {
			notReached++
			continue
		}
		fmt.Fprintf(b, "  %s  %-15s %s\n", paint(colour, string(check.Result)), check.ID, text.Line(check.Detail))
	}
	if notReached > 0 {
		fmt.Fprintf(b, "  %s  %s did not run\n", paint(colour, string(result.Skip)), text.Count(notReached, "further check"))
	}
}

func paint(colour bool, word string) string {
	if !colour {
		return word
	}
	style := "2" // faint
	switch strings.ToLower(word) {
	case string(result.Accepted), string(result.Pass):
		style = "1;32"
	case string(result.Rejected), string(result.Fail), string(unread):
		style = "1;31"
	case string(result.Unproven), string(result.Warn):
		style = "1;33"
	}
	return "\x1b[" + style + "m" + word + "\x1b[0m"
}
