package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/trace-attest/trace/internal/batch"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// These keep the summary to about one screen.
const (
	textExamples = 5
	textRows     = 20
)

// Text writes the summary for a terminal: the worst verdict, the failures by
// cause, what else needs a look, the totals and the next step.
func (b *Batch) Text(w io.Writer, colour bool) error {
	var out strings.Builder
	verdict, n := b.verdict()
	fmt.Fprintf(&out, "%s  %s of %s\n", paint(colour, strings.ToUpper(string(verdict))), number(n), count(b.total, "record"))
	writeCauses(&out, slices.Concat(b.findings(result.Fail), b.findings(note), b.findings(result.Warn)), colour)
	if b.total <= textRows {
		out.WriteString("\n")
		for _, r := range b.rows {
			fmt.Fprintf(&out, "  %s%*s  %s\n", paint(colour, string(r.verdict)), max(0, len(result.Accepted)-len(r.verdict)), "", text.Line(r.name))
		}
	}
	fmt.Fprintf(&out, "\n%s\n", b.totals())
	for _, c := range b.findings(result.Skip) {
		fmt.Fprintf(&out, "  %s  %-15s %s in %s\n", paint(colour, string(c.outcome)), c.check, c.code, count(c.count, "record"))
	}
	if next := b.nextStep(); next != "" {
		out.WriteString("\nNext: " + text.Line(next) + "\n")
	}
	_, err := io.WriteString(w, out.String())
	return err
}

// Findings writes only what needs a look and no line of JSON or CSV would make
// stand out: the notes, and the failures among several records. It writes
// nothing if there is none.
func (b *Batch) Findings(w io.Writer, colour bool) error {
	causes := b.findings(note)
	if b.total > 1 {
		causes = append(b.findings(result.Fail), causes...)
	}
	if causes == nil {
		return nil
	}
	var out strings.Builder
	writeCauses(&out, causes, colour)
	_, err := io.WriteString(w, out.String())
	return err
}

func writeCauses(out *strings.Builder, causes []*cause, colour bool) {
	for _, c := range causes {
		fmt.Fprintf(out, "\n  %s  %s\n", paint(colour, string(c.outcome)), c.title())
		shown := c.examples[:min(len(c.examples), textExamples)]
		for i, e := range shown {
			if i > 0 && e.detail == shown[i-1].detail {
				e.detail = "likewise"
			}
			fmt.Fprintf(out, "        %s: %s\n", text.Line(e.name), text.Line(strings.TrimPrefix(e.detail, e.name+": ")))
		}
		if more := c.count - len(shown); more > 0 {
			fmt.Fprintf(out, "        and %s more\n", number(more))
		}
	}
}

// title names a cause for a terminal.
func (c *cause) title() string {
	if c.outcome == note || c.code == batch.CodeUnreadable {
		return string(c.code) + " (" + number(c.count) + ")"
	}
	return c.check + ": " + string(c.code) + " in " + count(c.count, "record")
}

func (b *Batch) totals() string {
	totals := b.verdicts.String()
	if b.unread > 0 {
		totals += ", " + number(b.unread) + " unread"
	}
	totals += "."
	if standing := b.verdicts.accepted + b.verdicts.unproven; standing > 0 {
		totals += fmt.Sprintf(" Hardware vouches for %s of the %s not rejected.", number(b.levels[1]+b.levels[2]), number(standing))
	}
	return totals
}

func (t tally) String() string {
	return fmt.Sprintf("%s accepted, %s unproven, %s rejected", number(t.accepted), number(t.unproven), number(t.rejected))
}
