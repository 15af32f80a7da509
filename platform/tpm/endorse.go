package tpm

import (
	"crypto"
	"crypto/x509"
	"encoding/asn1"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/pki"
	"github.com/trace-attest/trace/result"
)

// The SHA-256 fingerprints of Google's two roots for Compute Engine's vTPMs.
const (
	googleRoot2018 digest.Digest = "sha256:9bd5285f8fb18502a7947e621ffd470266f49fcd3b73e19a190f690ad32a7caf"
	googleRoot2022 digest.Digest = "sha256:594759594b9b61524f6c8ef668f7177f7b9066bc0674f2f49fe9e052be78beb2"
)

// An endorsement is an AK's verified chain, and for each certificate below the
// root, the CRLs of its issuer.
type endorsement struct {
	pki.Chain
	crls []pki.CRLs
}

// endorse looks for a certificate by which a trusted CA vouches for ak.
func (v *Verifier) endorse(ak crypto.PublicKey, collateral platform.Collateral, at time.Time) (endorsement, error) {
	roots := v.trust.Roots
	if len(roots)+len(v.trust.AKs) == 0 {
		roots = pki.Pinned(collateral.Certificates, googleRoot2018, googleRoot2022)
	}
	why := `nothing that you trust vouches for its key; enrol the machine with "trace-verify pin"`
	if len(v.trust.AKs) > 0 {
		why = "its key is none of those that you pinned"
	}
	for _, certificate := range collateral.Certificates {
		if !isAKCertificate(certificate) || !sameKey(certificate.PublicKey, ak) {
			continue
		}
		chain, err := pki.Verify(withoutTPMName(certificate), collateral.Certificates, roots, at)
		if err != nil {
			why = err.Error()
			continue
		}
		e := endorsement{Chain: chain}
		for _, ca := range chain[1:] {
			e.crls = append(e.crls, pki.CRLsOf(ca, collateral.CRLs))
		}
		return e, nil
	}
	return endorsement{}, result.Refuse(platform.CodeAKUntrusted, "the quote is intact, but %s", why)
}

// describe uses the CRLs at hand. Few TPM CAs publish one, so only a strict
// auditor minds that the AK's own CA has none.
func (e endorsement) describe(findings *platform.Findings, strict bool, at time.Time) {
	verdict := pki.Verdict{Strict: strict, Used: platform.Collateral{Certificates: e.Chain}}
	for i, crls := range e.crls {
		if crls.Found() || i == 0 && strict {
			crls.Check(&verdict, e.Chain[i], at)
			findings.TCB = verdict.Check("the CRLs at hand revoke none of the AK's certificates")
		}
	}
	findings.Origin, findings.Collateral = "a TPM quote by a key certified under "+pki.Name(e.Root()), verdict.Used
}

// isAKCertificate tells one from an EK certificate, which the same CA may
// issue, and which vouches for no signature.
func isAKCertificate(certificate *x509.Certificate) bool {
	const decrypts = x509.KeyUsageKeyEncipherment | x509.KeyUsageKeyAgreement
	intels := strings.HasPrefix(certificate.Subject.CommonName, "Intel SGX ") // they sign too, and lie in the same folders
	return !certificate.IsCA && !intels && certificate.KeyUsage&x509.KeyUsageDigitalSignature != 0 && certificate.KeyUsage&decrypts == 0
}

// withoutTPMName lets crypto/x509 accept the critical subjectAltName in which
// the TCG has a certificate name the TPM's make. Nothing here relies on it.
func withoutTPMName(certificate *x509.Certificate) *x509.Certificate {
	plain := *certificate
	plain.UnhandledCriticalExtensions = slices.DeleteFunc(slices.Clone(plain.UnhandledCriticalExtensions), asn1.ObjectIdentifier{2, 5, 29, 17}.Equal)
	return &plain
}
