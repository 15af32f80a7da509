// Package result is the one shape in which everything here gives its answer:
// a verdict, and the checks that led to it.
package result

import "slices"

// Version is the version of a Result's JSON form.
const Version = 1

// Verdict is the answer in one word.
type Verdict string

// The verdicts.
const (
	// Accepted means that no check failed, and the signer is known.
	Accepted Verdict = "accepted"
	// Rejected means that a check failed, or the input is malformed.
	Rejected Verdict = "rejected"
	// Unproven means that the input is intact, but anyone could have made it.
	Unproven Verdict = "unproven"
)

// Status is the answer in TRACE's words.
type Status string

// The statuses.
const (
	// Affirming means accepted on hardware, with nothing left unchecked.
	Affirming Status = "affirming"
	// Warning means accepted, with something left unchecked.
	Warning Status = "warning"
	// Contraindicated means rejected.
	Contraindicated Status = "contraindicated"
	// None means unproven.
	None Status = "none"
)

// Grade says what hardware was proven to vouch for.
type Grade string

// The grades.
const (
	// Unattested means that no genuine hardware evidence was seen.
	Unattested Grade = "unattested"
	// PlatformAttested means that genuine hardware reported the measurement,
	// but did not commit to the signing key.
	PlatformAttested Grade = "platform-attested"
	// Attested means that genuine hardware committed to the signing key.
	Attested Grade = "attested"
)

// A Result is the judgement of one input.
type Result struct {
	Version int    `json:"version"`
	File    string `json:"file"`
	// Kind says what was judged, such as "record", "evidence" or "oatr-token".
	Kind    string  `json:"kind"`
	Verdict Verdict `json:"verdict"`
	Status  Status  `json:"status"`
	// Profile is the TRACE profile that a record was judged under.
	Profile string `json:"profile,omitempty"`
	// Level and Grade say what was proven, whatever the input claims.
	Level  int     `json:"level"`
	Grade  Grade   `json:"grade"`
	Checks []Check `json:"checks"`
	// Summary is the verdict in a sentence.
	Summary string `json:"summary,omitempty"`
	// About is what the input says of itself, once its signature has verified.
	About []Fact `json:"about,omitempty"`
	// Next is the step that would most improve the verdict.
	Next string `json:"next,omitempty"`
}

// A Fact is one statement of the input, in text that came from its author.
type Fact struct {
	Name  string `json:"name"`
	Value string `json:"value"`
}

// Judge draws the verdict from checks. signerKnown says whether one of them
// tied the input to something that the caller trusts. The status of an
// accepted input is Warning; only a caller that saw hardware may raise it.
func Judge(kind string, checks []Check, signerKnown bool) Result {
	r := Result{Version: Version, Kind: kind, Grade: Unattested, Checks: checks}
	switch _, failed := r.Failure(); {
	case failed:
		r.Verdict, r.Status = Rejected, Contraindicated
	case signerKnown:
		r.Verdict, r.Status = Accepted, Warning
	default:
		r.Verdict, r.Status = Unproven, None
	}
	return r
}

// Explained returns r with the Summary and Next of its first failure, if it has one.
func (r Result) Explained() Result {
	if failure, failed := r.Failure(); failed {
		r.Summary = "The " + failure.ID + " check failed."
		r.Next = `Do not rely on it; "trace-verify explain ` + string(failure.Code) + `" says more.`
	}
	return r
}

// Check returns the check with the given id, or the zero Check.
func (r Result) Check(id string) Check {
	check, _ := r.first(func(c Check) bool { return c.ID == id })
	return check
}

// Failure returns the first check that failed.
func (r Result) Failure() (check Check, failed bool) {
	return r.first(func(c Check) bool { return c.Result == Fail })
}

func (r Result) first(matches func(Check) bool) (Check, bool) {
	if i := slices.IndexFunc(r.Checks, matches); i >= 0 {
		return r.Checks[i], true
	}
	return Check{}, false
}
