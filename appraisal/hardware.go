package appraisal

import (
	"bytes"
	"slices"
	"time"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/azure"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/platform/tdx"
	"github.com/trace-attest/trace/platform/tpm"
	"github.com/trace-attest/trace/result"
)

const (
	codeEvidenceMissing     result.Code = "evidence_missing"
	codeEvidenceUnsupported result.Code = "evidence_unsupported"
	codeEvidenceConflict    result.Code = "evidence_conflict"
)

// hardwareState is what a Verifier keeps between records.
type hardwareState struct {
	verifiers map[platform.Kind]platform.Verifier
}

func newHardwareState(trust *Trust) (hardwareState, error) {
	h := &trust.Hardware
	vtpm := azure.NewVerifier(h.SEVSNP, h.TDX, h.Rules)
	return hardwareState{map[platform.Kind]platform.Verifier{
		platform.KindSEVSNP:      sevsnp.NewVerifier(h.SEVSNP, h.Rules),
		platform.KindTDX:         tdx.NewVerifier(h.TDX, h.Rules),
		platform.KindTPM:         tpm.NewVerifier(h.TPM, h.Rules),
		platform.KindAzureSEVSNP: vtpm,
		platform.KindAzureTDX:    vtpm,
	}}, h.validate()
}

// examine returns what evidence says, if it is genuine.
func (s hardwareState) examine(evidence *platform.Evidence, at time.Time) (*platform.Findings, error) {
	found, err := s.verifiers[evidence.Kind].Verify(evidence, at)
	if err == nil && len(evidence.ReportData) > 0 && !bytes.Equal(evidence.ReportData, found.ReportData) {
		return nil, result.Refuse(codeEvidenceConflict, "the evidence's report_data is not what the hardware signed")
	}
	return found, err
}

func (a *audit) appraiseHardware() hardwareFindings {
	references := a.trust.Hardware.References
	findings := hardwareFindings{grade: result.Unattested, expected: len(references) > 0}
	if a.claims.Runtime.Platform == platform.Software && a.in.Evidence == nil && a.claims.Runtime.Evidence == nil {
		findings.checks = softwareChecks(findings.expected)
		return findings
	}
	evidence, err := a.findEvidence()
	var found *platform.Findings
	if err == nil {
		found, err = a.hardware.examine(evidence, a.at)
	}
	if err != nil {
		findings.checks = unprovenChecks(err, findings.expected)
		return findings
	}
	binding, grade := a.checkKeyBinding(evidence, found)
	measurement, covered := checkMeasurement(references, found)
	findings.checks = []result.Check{result.Passed(CheckEvidence, found.Origin), binding, measurement, found.TCB, found.State}
	findings.grade = grade
	// Hardware that is revoked, or open to its host, protects no key.
	findings.bound = grade == result.Attested && binding.Result != result.Fail && found.TCB.Result != result.Fail && found.State.Result != result.Fail
	findings.fits = measurement.Result == result.Pass
	findings.identifies = findings.bound && findings.fits && covered
	return findings
}

func softwareChecks(expected bool) []result.Check {
	checks := skipHardware(result.Skipped(CheckEvidence, codeEvidenceMissing, "the record claims no hardware"), codeEvidenceMissing)
	if expected {
		checks[measurementAt] = result.Warned(CheckMeasurement, codeMeasurementUnproven, "the record claims no hardware to match your reference values")
	}
	return checks
}

// unprovenChecks are the checks of evidence that err keeps from counting.
// Evidence that is wrong fails; evidence that is only not proven warns.
func unprovenChecks(err error, expected bool) []result.Check {
	code := result.CodeOf(err)
	if !slices.Contains([]result.Code{codeEvidenceMissing, codeEvidenceUnsupported, platform.CodeCertificateMissing, platform.CodeAKUntrusted}, code) {
		return skipHardware(result.Failed(CheckEvidence, err), result.NotReached)
	}
	checks := skipHardware(result.Warned(CheckEvidence, code, err.Error()), code)
	// Otherwise, withholding the evidence would be a way round a mismatch.
	if expected {
		checks[measurementAt] = result.Failed(CheckMeasurement,
			result.Refuse(codeMeasurementUnproven, "you named reference values, and no genuine evidence is there to match them"))
	}
	return checks
}

// measurementAt is the place of that check in what skipHardware returns.
const measurementAt = 2

func skipHardware(evidence result.Check, code result.Code) []result.Check {
	const why = "no hardware was proven"
	return []result.Check{
		evidence,
		result.Skipped(CheckKeyBinding, code, why), result.Skipped(CheckMeasurement, code, why),
		result.Skipped(CheckTCB, code, why), result.Skipped(CheckPlatformState, code, why),
	}
}
