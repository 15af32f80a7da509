package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/batch"
	"github.com/trace-attest/trace/internal/explain"
	"github.com/trace-attest/trace/result"
)

// openExamples is how many inputs a cause shows before the rest are folded.
const openExamples = 10

// HTML writes the summary as a page that needs nothing else, failures first.
// Its size is bounded, however many records there are.
func (b *Batch) HTML(w io.Writer, basis Basis) error {
	verdict, n := b.verdict()
	p := newPage(number(n)+" of "+count(b.total, "record"), verdict, basis)
	p.put(`<section class="verdict %s"><h1>%s of %s %s</h1><p class="lead">%s</p></section>`,
		verdict, number(n), count(b.total, "record"), verdict, lead(verdict))
	p.causes("Failures", b.findings(result.Fail))
	p.put(`<section><h2>Totals</h2><ul class="totals">`)
	p.total("accepted", b.verdicts.accepted, "accepted")
	p.total("unproven", b.verdicts.unproven, "unproven")
	p.total("rejected", b.verdicts.rejected, "rejected")
	p.total("note", b.levels[1]+b.levels[2], "on proven hardware")
	p.put(`</ul></section>`)
	p.timeline(&b.timeline, b.total)
	if verdict != result.Rejected && b.nextStep() != "" {
		p.put(`<section><h2>What to do next</h2><p>%s</p></section>`, b.nextStep())
	}
	p.causes("Worth a look", slices.Concat(b.findings(note), b.findings(result.Warn)))
	p.unchecked(b.findings(result.Skip))
	p.records(b.rows, b.total)
	if basis.Inputs == nil {
		return p.finish(w, basis)
	}
	return p.finish(w, basis, result.Fact{Name: "inputs", Value: strings.Join(basis.Inputs, ", ")})
}

func lead(verdict result.Verdict) string {
	switch verdict {
	case result.Rejected:
		return "Do not rely on the records under Failures."
	case unread:
		return "This report is incomplete: nothing is known of the inputs under Failures."
	case result.Unproven:
		return "Every record is intact, but anyone could have signed the unproven ones."
	default:
		return "Every record is intact, and you know who signed it."
	}
}

func (p *page) total(class string, n int, label string) {
	if n == 0 {
		class = "skip"
	}
	p.put(`<li class="%s"><b>%s</b>%s</li>`, class, number(n), label)
}

func (p *page) causes(title string, causes []*cause) {
	if len(causes) == 0 {
		return
	}
	p.put(`<section><h2>%s</h2>`, title)
	for _, c := range causes {
		title := heading(c.outcome, c.check) + " in " + count(c.count, "record")
		if c.outcome == note || c.code == batch.CodeUnreadable {
			title = capital(strings.ReplaceAll(string(c.code), "_", " ")) + ": " + number(c.count)
		}
		p.put(`<div class="cause %s"><h3>%s <code>%s</code></h3>`, c.outcome, title, c.code)
		shown := min(len(c.examples), openExamples)
		p.examples(c.examples[:shown])
		if rest := c.examples[shown:]; len(rest) > 0 {
			p.put(`<details><summary>%s more</summary>`, number(len(rest)))
			p.examples(rest)
			p.put(`</details>`)
		}
		if unlisted := c.count - len(c.examples); unlisted > 0 {
			p.put(`<p class="aside">Another %s are not listed here.</p>`, number(unlisted))
		}
		p.explanation(c.code)
		p.put(`</div>`)
	}
	p.put(`</section>`)
}

func (p *page) examples(examples []example) {
	p.put(`<ul class="inputs">`)
	for i, e := range examples {
		if i > 0 && e.detail == examples[i-1].detail {
			e.detail = "likewise"
		}
		p.put(`<li><code>%s</code><span>%s</span></li>`, e.name, e.detail)
	}
	p.put(`</ul>`)
}

func (p *page) unchecked(causes []*cause) {
	if len(causes) == 0 {
		return
	}
	p.put(`<section><h2>Left unchecked</h2><table><thead><tr><th>Records<th>Check<th>Why<th>What to do</thead>`)
	for _, c := range causes {
		entry, _ := explain.Find(string(c.code)) // without an entry, the cells stay empty
		p.put(`<tr><td class="word">%s<td class="word">%s<td class="wide">%s<td class="wide">%s`, number(c.count), c.check, entry.Meaning, entry.Fix)
	}
	p.put(`</table></section>`)
}

func (p *page) records(rows []row, total int) {
	p.put(`<section><h2>Records</h2>`)
	if total > textRows {
		p.put(`<details><summary>%s of %s, in the order of input. A CSV report lists every one.</summary>`, number(len(rows)), number(total))
	}
	p.put(`<table><thead><tr><th>Verdict<th>File<th>Subject<th>Issued<th>Level</thead>`)
	for _, r := range rows {
		var issued string
		if r.subject != "" {
			issued = date(time.Unix(r.issuedAt, 0))
		}
		p.put(`<tr><td><b class="tag %s">%s</b><td><code>%s</code><td>%s<td class="word aside">%s<td>%s`,
			r.verdict, r.verdict, r.name, r.subject, issued, r.level)
	}
	if p.put(`</table>`); total > textRows {
		p.put(`</details>`)
	}
	p.put(`</section>`)
}

func (p *page) timeline(t *timeline, total int) {
	if t.bars == nil {
		return
	}
	tallest, dated := 0, 0
	for _, bar := range t.bars {
		tallest, dated = max(tallest, bar.sum()), dated+bar.sum()
	}
	p.put(`<section><h2>Timeline</h2><div class="timeline" role="img" aria-label="Records by the date they give">`)
	for i := t.first / t.width; i <= t.last/t.width; i++ {
		bar := t.bars[i]
		p.put(`<div title="From %s: %s">`, date(time.Unix(i*t.width, 0)), bar)
		p.segment(result.Rejected, bar.rejected, tallest)
		p.segment(result.Unproven, bar.unproven, tallest)
		p.segment(result.Accepted, bar.accepted, tallest)
		p.put(`</div>`)
	}
	p.put(`</div><p class="axis aside"><span>%s</span><span>%s</span></p>`, date(time.Unix(t.first, 0)), date(time.Unix(t.last, 0)))
	p.put(`<p class="aside">By the date that each record gives. A bar is %s, and the tallest holds %s.`, t.unit(), count(tallest, "record"))
	if dated < total {
		p.put(`Left out: %s whose date cannot be believed.`, count(total-dated, "input"))
	}
	p.put(`</p></section>`)
}

func (p *page) segment(verdict result.Verdict, n, tallest int) {
	if n > 0 {
		p.put(`<i class="%s" style="height:%s%"></i>`, verdict, fmt.Sprintf("%.1f", 100*float64(n)/float64(tallest)))
	}
}
