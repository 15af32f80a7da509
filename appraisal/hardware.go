package appraisal

import "github.com/trace-attest/trace/result"

const codeEvidenceMissing result.Code = "evidence_missing"

// HardwareTrust holds the roots and reference values for hardware evidence.
type HardwareTrust struct{}

// hardwareSection holds the trust file's top-level keys about hardware.
type hardwareSection struct{}

func (*hardwareSection) load(string, *Trust) error { return nil }

// hardwareState is what a Verifier keeps between records.
type hardwareState struct{}

func newHardwareState(*Trust) (hardwareState, error) { return hardwareState{}, nil }

func (a *audit) appraiseHardware() hardwareFindings {
	findings := hardwareFindings{grade: result.Unattested}
	for _, id := range []string{CheckEvidence, CheckKeyBinding, CheckMeasurement, CheckTCB, CheckPlatformState} {
		findings.checks = append(findings.checks, result.Skipped(id, codeEvidenceMissing, "no hardware evidence was checked"))
	}
	return findings
}
