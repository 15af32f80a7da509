package report

import (
	"cmp"
	"slices"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/batch"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/result"
)

// A Batch sums up many appraisals. Beyond a few dozen bytes for each record,
// to find duplicates and gaps, its memory is bounded. The zero value is ready.
type Batch struct {
	total    int
	verdicts tally
	unread   int    // inputs of which nothing is known, and which verdicts leaves out
	levels   [3]int // of the records that were not rejected
	causes   map[causeKey]*cause
	rows     []row
	next     map[result.Verdict]string
	series   series
	timeline timeline
}

// A tally counts records by verdict.
type tally struct{ accepted, unproven, rejected int }

func (t *tally) add(other tally) {
	t.accepted, t.unproven, t.rejected = t.accepted+other.accepted, t.unproven+other.unproven, t.rejected+other.rejected
}

func (t tally) sum() int { return t.accepted + t.unproven + t.rejected }

func tallyOf(verdict result.Verdict) tally {
	switch verdict {
	case result.Accepted:
		return tally{accepted: 1}
	case result.Unproven:
		return tally{unproven: 1}
	default:
		return tally{rejected: 1}
	}
}

// unread is shown for an input that could not be read, which is not found false.
const unread result.Verdict = "unread"

// note is the outcome of what is pointed out about a batch, and is no check.
const note result.Outcome = "note"

type causeKey struct {
	outcome result.Outcome
	code    result.Code
}

// A cause is a group of inputs with the same finding.
type cause struct {
	causeKey
	check    string
	count    int
	last     int // the input counted last, as several checks may share a code
	examples []example
}

type example struct{ name, detail string }

type row struct {
	name, subject string
	verdict       result.Verdict
	level         int
	issuedAt      int64 // 0 if unknown
}

// Add counts one appraisal.
func (b *Batch) Add(a appraisal.Appraisal) {
	if b.total++; b.next == nil {
		b.next = map[result.Verdict]string{}
	}
	failure, failed := a.Failure()
	if failure.Code == batch.CodeUnreadable {
		b.unread++
		a.Verdict = unread
	} else {
		b.verdicts.add(tallyOf(a.Verdict))
	}
	if !failed {
		b.levels[min(max(a.Level, 0), len(b.levels)-1)]++
		b.next[a.Verdict] = cmp.Or(b.next[a.Verdict], a.Next)
	}
	for _, check := range a.Checks {
		if check.Result == result.Fail || !failed && isOpen(check) {
			if c := b.cause(check.Result, check.Code); c.last != b.total {
				c.check, c.last = cmp.Or(c.check, check.ID), b.total
				c.add(a.File, check.Detail)
			}
		}
	}
	r := row{name: a.File, verdict: a.Verdict, level: a.Level}
	if a.Record != nil {
		r.subject, r.issuedAt = a.Record.Claims.Subject, a.Record.Claims.IssuedAt
		b.timeline.add(r.issuedAt, tallyOf(a.Verdict))
	}
	if len(b.rows) < limits.ReportRows {
		r.subject = clip(r.subject)
		b.rows = append(b.rows, r)
	}
	if original, repeats := b.series.add(a, b.total); repeats {
		b.Note(codeDuplicate, a.File, "it repeats "+original)
	}
}

// Note points out something that is no verdict, such as a file that was passed over.
func (b *Batch) Note(code result.Code, name, detail string) { b.cause(note, code).add(name, detail) }

func (b *Batch) cause(outcome result.Outcome, code result.Code) *cause {
	key := causeKey{outcome, code}
	c := b.causes[key]
	if c == nil {
		if b.causes == nil {
			b.causes = map[causeKey]*cause{}
		}
		c = &cause{causeKey: key}
		b.causes[key] = c
	}
	return c
}

func (c *cause) add(name, detail string) {
	if c.count++; len(c.examples) < limits.ReportExamples {
		c.examples = append(c.examples, example{clip(name), clip(detail)})
	}
}

// findings returns the causes with an outcome. The rarest come first, so that
// one changed record is not buried under thousands that are merely old.
func (b *Batch) findings(outcome result.Outcome) (causes []*cause) {
	for key, c := range b.causes {
		if key.outcome == outcome {
			causes = append(causes, c)
		}
	}
	if outcome == note && b.total > 1 {
		if gaps := b.series.gaps(); gaps.count > 0 {
			causes = append(causes, gaps)
		}
	}
	slices.SortFunc(causes, func(x, y *cause) int {
		return cmp.Or(x.rank()-y.rank(), x.count-y.count, cmp.Compare(x.code, y.code))
	})
	return causes
}

// rank puts last what says least about the records.
func (c *cause) rank() int {
	if c.code == batch.CodePassedOver || c.code == batch.CodeUnreadable {
		return 1
	}
	return 0
}

// verdict returns the worst verdict, and how many records have it.
func (b *Batch) verdict() (result.Verdict, int) {
	switch v := b.verdicts; {
	case v.rejected > 0:
		return result.Rejected, v.rejected
	case b.unread > 0:
		return unread, b.unread
	case v.unproven > 0 || v.accepted == 0:
		return result.Unproven, v.unproven
	}
	return result.Accepted, b.verdicts.accepted
}

func (b *Batch) nextStep() string {
	verdict, _ := b.verdict()
	switch failures := b.findings(result.Fail); {
	case verdict == result.Rejected && failures != nil:
		return `Do not rely on the rejected ones; "trace-verify explain ` + string(failures[0].code) + `" says more.`
	case verdict == unread:
		return "Mend the paths that could not be read, and verify again."
	default:
		return b.next[verdict]
	}
}
