package report

import (
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/sheet"
	"github.com/trace-attest/trace/result"
)

// CSVHeader writes the names of the columns that CSV fills.
func CSVHeader(w io.Writer) error {
	return sheet.Row(w, "file", "kind", "verdict", "status", "level", "grade", "profile",
		"failed_check", "code", "detail", "left_open",
		"subject", "model", "issued_at", "platform", "data_class", "policy_hash", "enforcement_mode", "calls", "record_digest")
}

// CSV writes an appraisal as one row. The columns from subject on are the
// record's own words, and are empty unless its signature verified.
func CSV(w io.Writer, a appraisal.Appraisal) error {
	failure, _ := a.Failure()
	var open []string
	for _, check := range a.Checks {
		if isOpen(check) && !slices.Contains(open, string(check.Code)) {
			open = append(open, string(check.Code))
		}
	}
	row := []string{
		a.File, a.Kind, string(a.Verdict), string(a.Status), strconv.Itoa(a.Level), string(a.Grade), a.Profile,
		failure.ID, string(failure.Code), failure.Detail, strings.Join(open, " "),
	}
	claims := claimCells(a)
	return sheet.Row(w, append(row, claims[:]...)...)
}

func claimCells(a appraisal.Appraisal) (cells [9]string) {
	if a.Record == nil {
		return cells
	}
	c := &a.Record.Claims
	var model, calls string
	if c.Model.ID != "" {
		model = c.Model.String()
	}
	if t := c.ToolTranscript; t != nil && t.CallCount != nil {
		calls = strconv.FormatInt(*t.CallCount, 10)
	}
	return [...]string{
		c.Subject, model, time.Unix(c.IssuedAt, 0).UTC().Format(time.RFC3339), string(c.Runtime.Platform), c.DataClass,
		string(c.Policy.BundleHash), string(c.Policy.EnforcementMode), calls, string(a.Record.Digest()),
	}
}

// isOpen reports whether a check left a question that could be answered.
func isOpen(check result.Check) bool {
	return check.Result == result.Warn || check.Result == result.Skip && check.Code != result.NotApplicable && check.Code != result.NotReached
}
