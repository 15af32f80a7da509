package appraisal

import (
	"cmp"
	"crypto/x509"
	"slices"
	"time"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// Pin returns a trust file that accepts the workload of a run that the caller
// knows to be good. It is the one place where expected values come from
// evidence, and they are worth no more than that knowledge.
//
// The run must pass every check under trust, whose hardware settings carry
// over. Its age does not count unless trust sets a limit.
func Pin(in Input, trust Trust, at time.Time) ([]byte, error) {
	opened, err := record.Open(in.Record)
	if err != nil {
		return nil, err
	}
	p := pin{claims: &opened.Claims}
	var evidence *platform.Evidence
	if p.claims.Runtime.Platform != platform.Software {
		if evidence, err = EvidenceOf(in); err != nil {
			return nil, err
		}
		enrol(&trust.Hardware, evidence)
	}
	trust.Keys = append(slices.Clip(trust.Keys), p.claims.Confirmation.Key)
	trust.MaxAge = cmp.Or(trust.MaxAge, NoMaxAge)
	v, err := New(trust, func() time.Time { return at })
	if err != nil {
		return nil, err
	}
	p.run, p.hardware = v.Verify(in).Result, &trust.Hardware
	if err := unfitToPin(p.run, evidence != nil); err != nil {
		return nil, err
	}
	if evidence != nil {
		if p.found, err = v.hardware.examine(evidence, at); err != nil {
			return nil, err
		}
	}
	return p.file(), nil
}

// enrol takes the caller's word that a TPM's attestation key is in a TPM. A
// key that cannot be read is left for the evidence check to refuse.
func enrol(h *HardwareTrust, evidence *platform.Evidence) {
	if evidence.Kind != platform.KindTPM {
		return
	}
	if ak, err := x509.ParsePKIXPublicKey(evidence.TPM.AK); err == nil {
		h.TPM.AKs = append(slices.Clip(h.TPM.AKs), ak)
	}
}

func unfitToPin(run result.Result, onHardware bool) error {
	check, unfit := run.Failure()
	if !unfit && onHardware && run.Level == 0 {
		if check, unfit = run.Check(CheckEvidence), true; check.Result == result.Pass {
			check = run.Check(CheckKeyBinding)
		}
	}
	if unfit {
		return result.Refuse(check.Code, "the %s check did not pass: %s", check.ID, check.Detail)
	}
	return nil
}
