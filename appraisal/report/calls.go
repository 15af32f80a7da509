package report

import (
	"cmp"
	"slices"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

// A callList keeps the first calls that were plainly allowed and the first that
// were not, so that a late denial is not crowded out.
type callList struct {
	rows []callRow
	byID map[string]int
	// disputed holds the auditor's policy's answers where they differ, by call.
	disputed     map[int]string
	plain, other int
}

type callRow struct {
	number, class, decision, tool string
	// notes are the columns that a transcript may have nothing for.
	notes [3]string
}

// The indexes of callRow.notes.
const (
	whyNote = iota
	outcomeNote
	timeNote
)

func (l *callList) read(in appraisal.Input, a appraisal.Appraisal, policies []*policy.Bundle) error {
	own := slices.IndexFunc(policies, func(b *policy.Bundle) bool { return b.Hash() == a.Record.Claims.Policy.BundleHash })
	if replay := a.Check(appraisal.CheckReplay).Result; own >= 0 && (replay == result.Fail || replay == result.Warn) {
		// What keeps the replay from finishing is in that check's detail already.
		_ = appraisal.Replay(in, a.Record, policies[own], l.dispute)
	}
	return appraisal.Entries(in, a.Record, l.add)
}

func (l *callList) dispute(call appraisal.ReplayedCall) {
	if !call.Differs() || len(l.disputed) == limits.ReportRows {
		return
	}
	answer := "Your policy denies it"
	if call.Decision.Allowed {
		answer = "Your policy allows it"
	}
	if rules := call.Decision.Rules; len(rules) > 0 {
		answer += ": " + rules[0].ID
	}
	l.disputed[int(call.Number)] = answer
}

func (l *callList) add(entry transcript.Entry) error {
	if i, listed := l.byID[entry.CallID]; listed && entry.Type == transcript.ToolResult {
		l.rows[i].notes[outcomeNote] = clip(entry.Outcome)
	}
	if entry.Type != transcript.ToolCall {
		return nil
	}
	n := l.plain + l.other + 1
	kind, dispute := &l.other, l.disputed[n]
	if entry.Decision == transcript.Allow && dispute == "" {
		kind = &l.plain
	}
	if *kind++; *kind > limits.ReportRows && dispute == "" {
		return nil
	}
	if entry.CallID != "" {
		l.byID[clip(entry.CallID)] = len(l.rows)
	}
	l.rows = append(l.rows, rowOf(n, entry, dispute))
	return nil
}

func rowOf(n int, entry transcript.Entry, dispute string) callRow {
	row := callRow{number: number(n), tool: clip(entry.ToolName)}
	row.class, row.decision = decisionWords(entry.Decision)
	why := cmp.Or(entry.Rule, entry.Reason)
	switch {
	case dispute != "":
		row.class, row.decision, why = "fail", row.decision+", against the policy", dispute
	case entry.Gate != "":
		why = entry.Gate + ": " + why
	}
	if row.notes[whyNote] = clip(why); !entry.Time.IsZero() {
		row.notes[timeNote] = date(entry.Time)
	}
	return row
}

func decisionWords(decision transcript.Decision) (class, word string) {
	switch decision {
	case transcript.Allow:
		return "pass", "allowed"
	case transcript.Deny:
		return "note", "denied"
	case transcript.AdvisoryDeny:
		return "warn", "denied, not blocked"
	}
	return "skip", cmp.Or(text.Shorten(string(decision), 24), "not recorded")
}

// calls leaves the arguments out: a report is filed, and they may be secret.
func (p *page) calls(in appraisal.Input, a appraisal.Appraisal, policies []*policy.Bundle) {
	p.put(`<section><h2>The calls</h2>`)
	defer p.put(`</section>`)
	list := callList{byID: map[string]int{}, disputed: map[int]string{}}
	if err := list.read(in, a, policies); err != nil {
		p.put(`<p>They cannot be listed, since the transcript could not be read again: %s</p>`, err)
		return
	}
	switch total := list.plain + list.other; {
	case total == 0:
		p.put(`<p>The transcript holds none.</p>`)
		return
	case len(list.rows) < total:
		p.put(`<p class="aside">Of %s, the first %s allowed and the first %s others are listed.</p>`,
			count(total, "call"), number(min(list.plain, limits.ReportRows)), number(min(list.other, limits.ReportRows)))
	}
	p.callTable(list.rows)
}

func (p *page) callTable(rows []callRow) {
	var used []int
	p.put(`<table><thead><tr><th>No.<th>Decision<th>Tool`)
	for i, title := range [...]string{whyNote: "Rule or reason", outcomeNote: "Outcome", timeNote: "Time"} {
		if slices.ContainsFunc(rows, func(row callRow) bool { return row.notes[i] != "" }) {
			used = append(used, i)
			p.put(`<th>%s`, title)
		}
	}
	p.put(`</thead>`)
	for _, row := range rows {
		p.put(`<tr><td class="word">%s<td><b class="tag %s">%s</b><td><code>%s</code>`, row.number, row.class, row.decision, row.tool)
		for _, i := range used {
			p.put(`<td>%s</td>`, row.notes[i])
		}
	}
	p.put(`</table>`)
}
