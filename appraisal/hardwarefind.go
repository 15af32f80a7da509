package appraisal

import (
	"bytes"
	"crypto/sha512"
	"errors"
	"io/fs"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/platform/tdx"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// findEvidence returns the record's evidence, unverified. A file comes before
// an inline quote, since it also holds certificates, but the two must agree.
func (a *audit) findEvidence() (*platform.Evidence, error) {
	file, err := a.evidenceFile()
	if err != nil {
		return nil, err
	}
	claimed := a.claims.Runtime.Evidence
	inline, err := inlineEvidence(claimed)
	switch {
	case err != nil:
		return nil, err
	case file != nil && !agrees(file, inline, claimed):
		return nil, result.Refuse(codeEvidenceConflict, "the evidence at hand is not the one in the record's runtime.evidence")
	case file != nil:
		return file, nil
	case inline != nil:
		return inline, nil
	case claimed == nil:
		return nil, result.Refuse(codeEvidenceMissing, "the record claims %s, and shows no evidence of it", a.claims.Runtime.Platform)
	case claimed.Quote == "":
		return nil, result.Refuse(codeEvidenceMissing, "the record only points to its evidence; get that, and add --evidence FILE")
	}
	return nil, result.Refuse(codeEvidenceUnsupported, "this verifier cannot read evidence of the format %s", text.Quote(claimed.Format))
}

// evidenceFile returns nil if there is none.
func (a *audit) evidenceFile() (*platform.Evidence, error) {
	if a.in.Evidence != nil {
		return platform.ParseEvidence(a.in.Evidence)
	}
	if a.in.Folder == nil {
		return nil, nil
	}
	data, err := input.ReadIn(a.in.Folder, record.EvidenceFile, limits.Evidence)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, result.Refuse(platform.CodeMalformed, "%w", err)
	}
	evidence, err := platform.ParseEvidence(data)
	return evidence, input.Named(record.EvidenceFile, err)
}

// inlineEvidence returns nil unless a v0.3 record holds a quote in a format
// that we read.
func inlineEvidence(claimed *record.Evidence) (*platform.Evidence, error) {
	if claimed == nil || claimed.Quote == "" || claimed.Format != sevsnp.InlineFormat && claimed.Format != tdx.InlineFormat {
		return nil, nil
	}
	const place = "at /runtime/evidence/quote"
	raw, err := b64.Decode(claimed.Quote)
	if err != nil {
		return nil, result.Refuse(platform.CodeMalformed, "%s: %w", place, err)
	}
	evidence, err := platform.ParseEvidence(raw)
	switch {
	case err != nil:
		return nil, input.Named(place, err)
	case !bytes.Equal(evidence.Report, raw) || formatOf(evidence) != claimed.Format:
		return nil, result.Refuse(codeEvidenceConflict, "%s: it is not of the format %s that the record names", place, claimed.Format)
	case evidence.Kind == platform.KindSEVSNP && len(withoutZeros(raw)) <= sevsnp.ReportSize:
		evidence.Report = raw[:min(len(raw), sevsnp.ReportSize)] // the profile allows a tail of zeros
	}
	return evidence, nil
}

// formatOf returns a v0.3 record's name for the evidence's report, or "".
func formatOf(evidence *platform.Evidence) string {
	switch evidence.Kind {
	case platform.KindSEVSNP, platform.KindAzureSEVSNP:
		return sevsnp.InlineFormat
	case platform.KindTDX, platform.KindAzureTDX:
		if evidence.Report[0] == 4 {
			return tdx.InlineFormat
		}
	default:
	}
	return ""
}

// agrees reports whether a file holds the report that a record holds or names.
func agrees(file, inline *platform.Evidence, claimed *record.Evidence) bool {
	if claimed == nil {
		return true
	}
	if known := claimed.Format == sevsnp.InlineFormat || claimed.Format == tdx.InlineFormat; known && claimed.Format != formatOf(file) {
		return false
	}
	report := file.Report
	if file.Kind == platform.KindTPM {
		report = file.TPM.Quote
	}
	if claimed.QuoteDigest != "" {
		long := sha512.Sum384(report)
		return claimed.QuoteDigest == digest.Of(report) || claimed.QuoteDigest == digest.FromSum(long[:])
	}
	if claimed.Format == sevsnp.InlineFormat { // the host's certificates may follow it
		report = report[:min(len(report), sevsnp.ReportSize)]
	}
	return inline == nil || bytes.Equal(withoutZeros(report), withoutZeros(inline.Report))
}

func withoutZeros(data []byte) []byte { return bytes.TrimRight(data, "\x00") }
