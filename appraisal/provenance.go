package appraisal

import (
	"slices"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

const (
	codeProvenanceUnchecked result.Code = "provenance_unchecked"
	codeProvenancePartial   result.Code = "provenance_partial"
	codeProvenanceUnclaimed result.Code = "provenance_unclaimed"
	codeArtifactMismatch    result.Code = "artifact_mismatch"
	codeBuilderUntrusted    result.Code = "builder_untrusted"
)

// checkProvenance goes to the depth "surface" of section 3.3.1, and its detail
// begins with the depth that was reached, whatever the record claims.
func (a *audit) checkProvenance() result.Check {
	claimed, artifacts, builders := &a.claims.BuildProvenance, a.trust.Ledger.Artifacts, a.trust.Ledger.Builders
	fail := func(code result.Code, format string, args ...any) result.Check {
		return result.Failed(CheckProvenance, result.Refuse(code, format, args...))
	}
	switch asked := len(artifacts)+len(builders) > 0; {
	case claimed.Digest == "" && asked:
		return fail(codeProvenanceUnclaimed, "you gave an artifact or a builder, but the record names no build")
	case claimed.Digest == "":
		return result.Skipped(CheckProvenance, codeProvenanceUnclaimed, "the record names no build")
	case !asked:
		return result.Skipped(CheckProvenance, codeProvenanceUnchecked, "you gave no artifact and no trusted builder")
	case len(artifacts) > 0 && !slices.Contains(artifacts, claimed.Digest):
		return fail(codeArtifactMismatch, "the record names the artifact %s, which is none of yours", claimed.Digest)
	case len(builders) > 0 && claimed.Builder == "":
		return fail(codeBuilderUntrusted, "you named the builders that you trust, and the record names none")
	case len(builders) > 0 && !slices.Contains(builders, claimed.Builder):
		return fail(codeBuilderUntrusted, "the record names the builder %s, which is none of yours", text.Quote(claimed.Builder))
	case len(builders) == 0:
		return result.Warned(CheckProvenance, codeProvenancePartial, "no depth reached: your artifact, but you named no builder")
	case len(artifacts) == 0:
		return result.Warned(CheckProvenance, codeProvenancePartial, "no depth reached: your builder, but you gave no artifact")
	case claimed.Depth != "" && claimed.Depth != "surface":
		return result.Passed(CheckProvenance, "depth surface, not "+claimed.Depth+" as claimed: no SLSA statement was read")
	}
	return result.Passed(CheckProvenance, "depth surface: it names your artifact and a builder you trust")
}
