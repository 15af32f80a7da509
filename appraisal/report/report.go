// Package report writes results for people and for programs: as text, JSON,
// CSV, an HTML page or a signed EAR. A Batch sums up many.
//
// Whatever came from a record stays text in each of them.
package report

import (
	"io"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/result"
)

// JSON writes a result as one line.
func JSON(w io.Writer, r result.Result) error {
	line, err := strictjson.MarshalLossy(r)
	if err == nil {
		_, err = w.Write(append(line, '\n'))
	}
	return err
}

// A Basis says how a verdict was reached. A report that is kept states it,
// since a verdict means little without it.
type Basis struct {
	// Verifier names the program and its version.
	Verifier string
	// Made is when the report is made, and At the time that was judged as now.
	Made, At time.Time
	// TrustFile is the digest of the trust file, if there was one.
	TrustFile digest.Digest
	// Settings are the flags that added to the trust file, or overrode it.
	Settings []result.Fact
	// Inputs are the paths that were asked for.
	Inputs []string
	// Policies are the auditor's bundles, so that a page can mark the calls
	// that they decide otherwise.
	Policies []*policy.Bundle
	// Nonce is the one that the auditor demanded, if any.
	Nonce string
}
