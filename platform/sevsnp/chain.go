package sevsnp

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/binary"
	"slices"
	"time"

	"github.com/google/go-sev-guest/abi"
	"github.com/google/go-sev-guest/verify/trust"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/pki"
	"github.com/trace-attest/trace/result"
)

// amdCertificates returns AMD's roots, and the CAs between them and the VCEKs
// and VLEKs, as go-sev-guest embeds them.
func amdCertificates() (roots, cas []*x509.Certificate) {
	var embedded platform.Collateral
	for _, file := range [][]byte{
		trust.AskArkMilanVcekBytes, trust.AskArkGenoaVcekBytes, trust.AskArkTurinVcekBytes,
		trust.AskArkMilanVlekBytes, trust.AskArkGenoaVlekBytes, trust.AskArkTurinVlekBytes,
	} {
		embedded.Add(file)
	}
	for _, certificate := range embedded.Certificates {
		if bytes.Equal(certificate.RawIssuer, certificate.RawSubject) {
			roots = append(roots, certificate)
		} else {
			cas = append(cas, certificate)
		}
	}
	return roots, cas
}

// A signingKey is a VCEK or VLEK that chains to a root.
type signingKey struct {
	endorsement
	chain pki.Chain
	crls  pki.CRLs
}

// signingKeys are those that could have signed a machine's reports. Only a
// host that masks its chip's ID leaves more than one.
type signingKeys []signingKey

func (keys signingKeys) ValidAt(at time.Time) bool {
	return !slices.ContainsFunc(keys, func(key signingKey) bool { return !key.chain.ValidAt(at) })
}

// signerOf returns the key that signed the report.
func (v *Verifier) signerOf(r *report, evidence *platform.Evidence, at time.Time) (signingKey, error) {
	machine := binary.LittleEndian.AppendUint64([]byte{byte(r.signer)}, r.ReportedTcb)
	inputs := append([][]byte{machine, r.ChipId, evidence.Report[ReportSize:]}, evidence.Collateral...)
	keys, err := v.known.Get(inputs, at, func() (signingKeys, error) { return v.findKeys(r, evidence, at) })
	if err != nil {
		return signingKey{}, err
	}
	signature, err := abi.ReportToSignatureDER(r.raw)
	for _, key := range keys {
		if err == nil && key.chain[0].CheckSignature(x509.ECDSAWithSHA384, abi.SignedComponent(r.raw), signature) == nil {
			return key, nil
		}
	}
	return signingKey{}, result.Refuse(platform.CodeSignatureInvalid, "the report was changed, or its %s did not sign it", r.signer)
}

func (v *Verifier) findKeys(r *report, evidence *platform.Evidence, at time.Time) (keys signingKeys, err error) {
	collateral, err := pki.Enclosed(&platform.Evidence{Collateral: slices.Concat(evidence.Collateral, r.certificates)})
	if err != nil {
		return nil, err
	}
	enclosed := collateral.Certificates
	collateral = collateral.With(v.rules.Collateral)
	roots, cas := v.amd()
	if len(v.trust.Roots) > 0 {
		roots = v.trust.Roots
	}
	cas = slices.Concat(cas, collateral.Certificates)
	var mismatch, untrusted error
	source := map[bool]string{false: `see "trace-verify collateral fetch"`, true: "only the cloud provider has it"}[r.signer == abi.VlekReportSigner]
	missing := result.Refuse(platform.CodeCertificateMissing, "the report's %s certificate is not at hand; %s", r.signer, source)
	for _, certificate := range collateral.Certificates {
		e, ok := readEndorsement(certificate)
		if !ok {
			continue
		}
		if !e.fits(r) {
			// The auditor's certificates for other machines say nothing about this one.
			if e.nearly(r) || slices.Contains(enclosed, certificate) {
				mismatch = result.Refuse(platform.CodeCertificateMismatch,
					`the certificate at hand is for another chip ID or TCB: the report was changed, or needs a new "trace-verify collateral fetch"`)
			}
			continue
		}
		chain, err := pki.Verify(certificate, cas, roots, at)
		if err != nil {
			untrusted = err
			continue
		}
		keys = append(keys, signingKey{e, chain, pki.CRLsOf(chain.Root(), collateral.CRLs)})
	}
	if keys == nil {
		return nil, cmp.Or(untrusted, mismatch, missing)
	}
	return keys, nil
}
