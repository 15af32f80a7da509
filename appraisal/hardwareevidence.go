package appraisal

import (
	"bytes"
	"encoding/hex"
	"slices"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

const kindEvidence = "evidence"

// VerifyEvidence judges evidence without a record, in any form that
// platform.ParseEvidence reads. Of the Trust, only Hardware, Nonce and
// RequireLevel apply. Evidence has no date and binds no known key, so its level is 0.
func (v *Verifier) VerifyEvidence(name string, data []byte) result.Result {
	references := v.trust.Hardware.References
	evidence, err := platform.ParseEvidence(data)
	var found *platform.Findings
	if err == nil {
		found, err = v.hardware.examine(evidence, v.now())
	}
	var r result.Result
	if err != nil {
		r = result.Judge(kindEvidence, unprovenChecks(err, len(references) > 0), false)
		r.Summary, r.Next = "Nothing shows that real hardware made this.", `See "trace-verify explain `+string(result.CodeOf(err))+`".`
	} else {
		r = v.judgeEvidence(found)
	}
	r.File = name
	return r.Explained()
}

func (v *Verifier) judgeEvidence(found *platform.Findings) result.Result {
	measurement, covered := checkMeasurement(v.trust.Hardware.References, found)
	checks := []result.Check{
		result.Passed(CheckEvidence, found.Origin),
		result.Skipped(CheckKeyBinding, result.NotApplicable, "there is no record, and so no key to bind"),
		measurement, found.TCB, found.State,
	}
	if nonce := v.trust.Nonce; nonce != "" {
		checks = append(checks, result.Concluded(CheckFreshness, nonceError(found.ReportData, nonce), "the report data is your nonce"))
	}
	if level := v.checkLevel(0); level.ID != "" {
		checks = append(checks, level)
	}
	r := result.Judge(kindEvidence, checks, measurement.Result == result.Pass)
	r.Grade, r.Summary = result.PlatformAttested, "Genuine hardware reported the measurements that you expect."
	if !covered {
		r.Summary += " They are too few to say which workload ran."
	}
	if r.Verdict == result.Unproven {
		r.Summary = "The hardware is genuine, but could be running anything."
		r.Next = "Name what you expect with --measurement DIGEST, or with reference_values in --trust FILE."
	}
	r.About = []result.Fact{{Name: "platform", Value: string(found.Platform)}}
	if found.Product != "" {
		r.About = append(r.About, result.Fact{Name: "tcb", Value: found.Product + ": {" + found.Versions.String() + "}"})
	}
	for _, name := range inBootOrder(found.Registers) {
		if value := found.Registers[name]; name == platform.Measurement || slices.ContainsFunc(found.Workload, func(set []string) bool { return slices.Contains(set, name) }) {
			r.About = append(r.About, result.Fact{Name: name, Value: string(value)})
		}
	}
	r.About = append(r.About, result.Fact{Name: "report data", Value: hex.EncodeToString(found.ReportData)})
	return r
}

func nonceError(reportData []byte, nonce string) error {
	decoded, err := hex.DecodeString(nonce)
	for _, want := range [][]byte{[]byte(nonce), decoded} {
		if rest, found := bytes.CutPrefix(reportData, want); found && len(bytes.Trim(rest, "\x00")) == 0 {
			return nil
		}
		if err != nil {
			break
		}
	}
	return result.Refuse(codeNonceMismatch, "found the report data %x, want your nonce, as text or in hex", reportData)
}

// CompleteEvidence returns evidence.json with the collateral added that this
// Verifier uses for it, so that an auditor needs none of their own.
func (v *Verifier) CompleteEvidence(data []byte) ([]byte, error) {
	evidence, err := platform.ParseEvidence(data)
	if err != nil {
		return nil, err
	}
	found, err := v.hardware.examine(evidence, v.now())
	if err != nil {
		return nil, err
	}
	for _, file := range found.Collateral.Files() {
		if !slices.ContainsFunc(evidence.Collateral, func(held []byte) bool { return bytes.Equal(held, file) }) {
			evidence.Collateral = append(evidence.Collateral, file)
		}
	}
	return evidence.Encode()
}

// EvidenceOf returns the evidence that is beside or inside a record, unverified.
func EvidenceOf(in Input) (*platform.Evidence, error) {
	opened, err := record.Open(in.Record)
	if err != nil {
		return nil, err
	}
	return (&audit{in: in, claims: &opened.Claims}).findEvidence()
}
