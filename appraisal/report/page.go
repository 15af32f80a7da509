package report

import (
	_ "embed" // for the style sheet
	"fmt"
	"html"
	"io"
	"slices"
	"strings"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

//go:embed page.css
var styleSheet string

// pageStart begins every page. The policy forbids scripts and all fetching, as
// a second fence behind escape.
const pageStart = `<!DOCTYPE html>
<html lang="en" data-generator="trace-verify">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
`

// markup is HTML that this package wrote. A string variable is not one, so
// others' text can reach a page only as a value.
type markup string

type page struct{ out strings.Builder }

// put writes a line of markup, with each %s replaced by an escaped value.
func (p *page) put(line markup, values ...any) {
	rest := string(line)
	for _, value := range values {
		var before string
		before, rest, _ = strings.Cut(rest, "%s")
		p.out.WriteString(before)
		p.out.WriteString(escape(fmt.Sprint(value)))
	}
	p.out.WriteString(rest + "\n")
}

// escape makes text safe between tags and in a quoted attribute, and spells out
// what would be invisible or would reorder its neighbours.
func escape(s string) string { return html.EscapeString(text.Line(clip(s))) }

func newPage(title string, verdict result.Verdict, basis Basis) *page {
	p := &page{}
	p.out.WriteString(pageStart + "<style>\n" + styleSheet + "</style>\n")
	p.put(`<title>%s: %s</title>`, capital(string(verdict)), title)
	p.put(`<body><header><b>TRACE verification report</b><span>%s</span></header><main>`, date(basis.Made))
	return p
}

func (p *page) finish(w io.Writer, basis Basis, more ...result.Fact) error {
	facts := append(more, result.Fact{Name: "verifier", Value: basis.Verifier}, result.Fact{Name: "judged as of", Value: date(basis.At)})
	if basis.TrustFile != "" {
		facts = append(facts, result.Fact{Name: "trust file", Value: string(basis.TrustFile)})
	}
	p.put(`<section><h2>How this was checked</h2>`)
	p.facts(slices.Concat(facts, basis.Settings))
	p.put(`</section></main><footer>This page is not signed. To confirm it, verify the same files again.</footer></body></html>`)
	_, err := io.WriteString(w, p.out.String())
	return err
}

func (p *page) facts(facts []result.Fact) {
	p.put(`<dl>`)
	for _, fact := range facts {
		p.put(`<dt>%s</dt><dd>%s</dd>`, fact.Name, fact.Value)
	}
	p.put(`</dl>`)
}
