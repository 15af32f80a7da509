package report

import (
	"fmt"
	"io"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/explain"
	"github.com/trace-attest/trace/result"
)

// HTML writes one appraisal as a page that needs nothing else: no script, no
// network. It reads the input's transcript again, to list the calls. For a
// result that is not a record's, give an Appraisal that holds only the Result.
func HTML(w io.Writer, in appraisal.Input, a appraisal.Appraisal, basis Basis) error {
	p := newPage(a.File, a.Verdict, basis)
	p.verdict(a.Result)
	if a.Kind == "record" {
		p.chain(chainOf(a))
	}
	p.advice(a.Result)
	if a.Transcript != nil {
		p.calls(in, a, basis.Policies)
	}
	if a.About != nil {
		p.put(`<section><h2>What it says of itself</h2><p class="aside">These are its author's words. Only the checks say what is proven.</p>`)
		p.facts(a.About)
		p.put(`</section>`)
	}
	p.checks(a.Checks)
	if a.Record == nil {
		return p.finish(w, basis)
	}
	return p.finish(w, basis,
		result.Fact{Name: "record digest", Value: string(a.Record.Digest())},
		result.Fact{Name: "signing key", Value: a.Record.Claims.Confirmation.Key.String()})
}

func (p *page) verdict(r result.Result) {
	p.put(`<section class="verdict %s"><h1>%s</h1><p class="lead">%s</p>`, r.Verdict, capital(string(r.Verdict)), r.Summary)
	if failure, failed := r.Failure(); failed {
		p.put(`<p>%s</p>`, failure.Detail)
	}
	p.put(`<p class="aside"><code>%s</code>`, r.File)
	if r.Profile != "" {
		p.put(`<span>profile %s</span>`, r.Profile)
	}
	if r.Profile != "" || r.Grade != result.Unattested {
		p.put(`<span>level %s, %s</span>`, r.Level, r.Grade)
	}
	p.put(`<span>status %s</span></p></section>`, r.Status)
}

func (p *page) chain(links []link) {
	p.put(`<section><h2>The chain of proof</h2><ol class="chain">`)
	for _, l := range links {
		p.put(`<li class="%s"><i aria-hidden="true"></i><h3>%s</h3><b>%s</b><p>%s</p><p class="aside">%s</p></li>`,
			l.state.class, l.name, l.state.label, l.question, l.detail)
	}
	p.put(`</ol></section>`)
}

// advice explains each failure, or else each warning and the next step.
func (p *page) advice(r result.Result) {
	_, failed := r.Failure()
	var concerns []result.Check
	for _, check := range r.Checks {
		if check.Result == result.Fail || !failed && check.Result == result.Warn {
			concerns = append(concerns, check)
		}
	}
	p.put(`<section><h2>What to do next</h2>`)
	switch {
	case failed:
		p.put(`<p>Do not rely on it.</p>`)
	case r.Next != "":
		p.put(`<p>%s</p>`, r.Next)
	case concerns == nil && r.Verdict == result.Accepted:
		p.put(`<p>Keep this page with the files that it is about.</p>`)
	}
	for _, check := range concerns {
		p.put(`<div class="cause %s"><h3>%s <code>%s</code></h3>`, check.Result, heading(check.Result, check.ID), check.Code)
		p.explanation(check.Code)
		p.put(`</div>`)
	}
	p.put(`</section>`)
}

func heading(outcome result.Outcome, check string) string {
	if outcome == result.Fail {
		return fmt.Sprintf("The %s check failed", check)
	}
	return fmt.Sprintf("The %s check left a doubt", check)
}

func (p *page) explanation(code result.Code) {
	if entry, err := explain.Find(string(code)); err == nil {
		p.put(`<p>%s</p><p><b>What to do:</b> %s</p>`, entry.Meaning, entry.Fix)
	}
}

func (p *page) checks(checks []result.Check) {
	p.put(`<section><h2>Every check</h2><table><thead><tr><th>Result<th>Check<th>Detail<th>Code</thead>`)
	for _, check := range checks {
		code := check.Code
		if code == result.OK {
			code = ""
		}
		p.put(`<tr><td><b class="tag %s">%s</b><td class="word">%s<td class="wide">%s<td class="word"><code>%s</code>`,
			check.Result, check.Result, check.ID, check.Detail, code)
	}
	p.put(`</table></section>`)
}
