package tpm

import (
	"crypto"
	"crypto/x509"
	"slices"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/pki"
	"github.com/trace-attest/trace/platform/internal/tpmquote"
	"github.com/trace-attest/trace/result"
)

// Trust says which attestation keys are in real TPMs. The zero Trust believes
// Google's CAs for Compute Engine; naming any key or root replaces them.
type Trust struct {
	// AKs are keys that the auditor enrolled.
	AKs []crypto.PublicKey
	// Roots are CAs that certify only restricted signing keys in TPMs.
	Roots []*x509.Certificate
}

// A Verifier checks the evidence of a TPM.
type Verifier struct {
	trust Trust
	rules platform.Rules
	known pki.Cache[endorsement]
}

// NewVerifier returns a Verifier.
func NewVerifier(trust Trust, rules platform.Rules) *Verifier {
	return &Verifier{trust, rules, pki.NewCache[endorsement]()}
}

// Verify implements platform.Verifier. Anyone can make a key and sign what
// looks like a quote, so a good signature by an unknown AK is an error with
// the code platform.CodeAKUntrusted.
func (v *Verifier) Verify(evidence *platform.Evidence, at time.Time) (*platform.Findings, error) {
	if evidence.TPM == nil {
		return nil, result.Refuse(platform.CodeMalformed, "the evidence holds no TPM quote")
	}
	enclosed, err := pki.Enclosed(evidence)
	if err != nil {
		return nil, err
	}
	collateral := enclosed.With(v.rules.Collateral)
	ak, quote, err := v.openQuote(evidence.TPM, collateral)
	if err != nil {
		return nil, err
	}
	findings := &platform.Findings{
		Platform:  platform.TPM,
		Origin:    "a TPM quote by an attestation key that you pinned",
		Registers: map[string]digest.Digest{platform.Measurement: quote.Digest},
		TCB:       result.Skipped(platform.CheckTCB, result.NotApplicable, "a TPM reports no firmware status"),
		State:     result.Skipped(platform.CheckState, result.NotApplicable, "a TPM has no guest policy, and hides no memory"),
	}
	if findings.ResidentKey, err = residentKey(evidence.TPM.Key, ak); err != nil {
		return nil, err
	}
	pinned := slices.ContainsFunc(v.trust.AKs, func(key crypto.PublicKey) bool { return sameKey(key, ak) })
	if !pinned {
		name, _ := x509.MarshalPKIXPublicKey(ak) // it has just verified a signature
		certified, err := v.known.Get(append([][]byte{name}, evidence.Collateral...), at, func() (endorsement, error) { return v.endorse(ak, collateral, at) })
		if err != nil {
			return nil, err
		}
		certified.describe(findings, v.rules.RequireCollateral, at)
	}
	quote.Describe(findings, evidence)
	// Blank PCRs are alike on all machines, so then only a pinned AK names one.
	if pinned || quote.Booted() {
		findings.Workload = [][]string{tpmquote.Workload(tpmquote.Name(0))}
		if quote.Unambiguous() {
			findings.Workload = append(findings.Workload, []string{platform.Measurement})
		}
	}
	return findings, nil
}

// openQuote uses the AK that the evidence names. A raw quote names none, so
// each key at hand is tried.
func (v *Verifier) openQuote(evidence *platform.TPMQuote, collateral platform.Collateral) (crypto.PublicKey, *tpmquote.Quote, error) {
	candidates := slices.Clone(v.trust.AKs)
	for _, certificate := range collateral.Certificates {
		if isAKCertificate(certificate) {
			candidates = append(candidates, certificate.PublicKey)
		}
	}
	if len(evidence.AK) > 0 {
		ak, err := x509.ParsePKIXPublicKey(evidence.AK)
		if err != nil {
			return nil, nil, result.Refuse(platform.CodeMalformed, "at /tpm/ak: found no public key in DER")
		}
		candidates = []crypto.PublicKey{ak}
	}
	err := result.Refuse(platform.CodeCertificateMissing, "the quote names no attestation key; pin it, or put its certificate in --collateral DIR")
	for _, ak := range candidates {
		var quote *tpmquote.Quote
		if quote, err = tpmquote.Verify(evidence, ak); err == nil {
			return ak, quote, nil
		}
	}
	return nil, nil, err
}
