package report

import (
	"cmp"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/transcript"
)

// A callList keeps the first calls that were allowed and the first that were
// not, so that a late denial is not crowded out.
type callList struct {
	rows           []callRow
	byID           map[string]int
	allowed, other int
}

type callRow struct {
	number             int
	time               time.Time
	tool, why, outcome string
	decision           transcript.Decision
}

func (l *callList) add(entry transcript.Entry) error {
	if i, listed := l.byID[entry.CallID]; listed && entry.Type == transcript.ToolResult {
		l.rows[i].outcome = clip(entry.Outcome)
	}
	if entry.Type != transcript.ToolCall {
		return nil
	}
	kind := &l.other
	if entry.Decision == transcript.Allow {
		kind = &l.allowed
	}
	if *kind++; *kind > limits.ReportRows {
		return nil
	}
	if entry.CallID != "" {
		l.byID[clip(entry.CallID)] = len(l.rows)
	}
	why := cmp.Or(entry.Rule, entry.Reason)
	if entry.Gate != "" {
		why = entry.Gate + ": " + why
	}
	l.rows = append(l.rows, callRow{
		number: l.allowed + l.other, time: entry.Time,
		tool: clip(entry.ToolName), why: clip(why), decision: transcript.Decision(clip(string(entry.Decision))),
	})
	return nil
}

// calls leaves the arguments out: a report is filed, and they may be secret.
func (p *page) calls(in appraisal.Input, a appraisal.Appraisal) {
	p.put(`<section><h2>The calls</h2>`)
	defer p.put(`</section>`)
	list := callList{byID: map[string]int{}}
	if err := appraisal.Entries(in, a.Record, list.add); err != nil {
		p.put(`<p>They cannot be listed, since the transcript could not be read again: %s</p>`, err)
		return
	}
	total := list.allowed + list.other
	p.put(`<p class="aside">The transcript holds %s, and gives %s as allowed.`, count(total, "call"), number(list.allowed))
	if len(list.rows) < total {
		p.put(`Listed are the first %s allowed and the first %s others.`, number(limits.ReportRows), number(limits.ReportRows))
	}
	if p.put(`</p>`); total == 0 {
		return
	}
	p.put(`<table><thead><tr><th>No.<th>Decision<th>Tool<th>Rule or reason<th>Outcome<th>Time</thead>`)
	for _, row := range list.rows {
		var when string
		if !row.time.IsZero() {
			when = date(row.time)
		}
		class, word := decisionWords(row.decision)
		p.put(`<tr><td class="word">%s<td><b class="tag %s">%s</b><td><code>%s</code><td>%s<td>%s<td class="word aside">%s`,
			number(row.number), class, word, row.tool, row.why, row.outcome, when)
	}
	p.put(`</table>`)
}

func decisionWords(decision transcript.Decision) (class, word string) {
	switch decision {
	case transcript.Allow:
		return "pass", "allowed"
	case transcript.Deny:
		return "fail", "denied"
	case transcript.AdvisoryDeny:
		return "warn", "denied, not blocked"
	}
	return "skip", cmp.Or(text.Shorten(string(decision), 24), "not recorded")
}
