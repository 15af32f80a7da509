package azure

import (
	"bytes"
	"crypto/rsa"
	"crypto/sha256"
	"math/big"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/tpmquote"
	"github.com/trace-attest/trace/platform/sevsnp"
	"github.com/trace-attest/trace/platform/tdx"
	"github.com/trace-attest/trace/result"
)

// A Verifier checks the evidence of Azure's confidential VMs.
type Verifier struct{ snp, tdx platform.Verifier }

// NewVerifier returns a Verifier.
func NewVerifier(amd sevsnp.Trust, intel tdx.Trust, rules platform.Rules) *Verifier {
	// The paravisor runs at VMPL 0. A guest above it has the same launch
	// measurement, and could name any key as the vTPM's.
	amd.VMPL = new(0)
	return &Verifier{sevsnp.NewVerifier(amd, rules), tdx.NewVerifier(intel, rules)}
}

// Verify implements platform.Verifier.
func (v *Verifier) Verify(evidence *platform.Evidence, at time.Time) (*platform.Findings, error) {
	if quote := evidence.TPM; quote == nil || quote.AK != nil || quote.Key != nil {
		return nil, result.Refuse(platform.CodeMalformed, "at /tpm: want a quote, without ak or key: the runtime claims name the vTPM's key")
	}
	tee, name, origin := v.snp, platform.AzureSEVSNP, "a vTPM quote, and "
	if evidence.Kind == platform.KindAzureTDX {
		tee, name = v.tdx, platform.TDX
	}
	findings, err := tee.Verify(&platform.Evidence{Report: evidence.Report, Collateral: evidence.Collateral}, at)
	if err != nil {
		return nil, err
	}
	var vouched platform.ReportData
	sum := sha256.Sum256(evidence.RuntimeClaims)
	if copy(vouched[:], sum[:]); !bytes.Equal(vouched[:], findings.ReportData) {
		return nil, result.Refuse(platform.CodeSignatureInvalid, "the runtime claims are not those that the hardware signed")
	}
	ak, err := attestationKey(evidence.RuntimeClaims)
	if err != nil {
		return nil, err
	}
	quote, err := tpmquote.Verify(evidence.TPM, ak)
	if err != nil {
		return nil, err
	}
	quote.Describe(findings, evidence)
	findings.Platform, findings.Origin, findings.Workload = name, origin+findings.Origin, nil
	// Any TEE can play a vTPM. Only the launch measurement says that this one
	// is the paravisor's, and only the PCRs say what the paravisor started.
	if quote.Booted() {
		findings.Workload = [][]string{tpmquote.Workload(platform.Measurement)}
	}
	return findings, nil
}

func attestationKey(claims []byte) (*rsa.PublicKey, error) {
	document, err := strictjson.Parse(claims)
	if err != nil {
		return nil, result.Refuse(platform.CodeMalformed, "the runtime claims: %w", err)
	}
	for _, jwk := range document.Get("keys").Elements() {
		n, errN := b64.Decode(jwk.Get("n").Text())
		e, errE := b64.Decode(jwk.Get("e").Text())
		if jwk.Get("kid").Is("HCLAkPub") && jwk.Get("kty").Is("RSA") && errN == nil && errE == nil && len(e) <= 3 {
			return &rsa.PublicKey{N: new(big.Int).SetBytes(n), E: int(new(big.Int).SetBytes(e).Int64())}, nil
		}
	}
	return nil, result.Refuse(platform.CodeMalformed, "the runtime claims hold no RSA key named HCLAkPub")
}
