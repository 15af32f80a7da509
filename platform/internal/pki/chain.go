// Package pki follows certificates to a root that the auditor trusts, and
// checks them against CRLs.
package pki

import (
	"crypto/x509"
	"errors"
	"slices"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

// Enclosed reads the collateral that came with evidence.
func Enclosed(evidence *platform.Evidence) (platform.Collateral, error) {
	var c platform.Collateral
	for i, file := range evidence.Collateral {
		if !c.Add(file) {
			return c, result.Refuse(platform.CodeMalformed, "at /collateral/%d: found no certificate, CRL or document of Intel's", i)
		}
		if len(c.Certificates)+len(c.CRLs)+len(c.Documents) > limits.EvidenceItems {
			return c, result.Refuse(platform.CodeMalformed, "found more than %d pieces of collateral", limits.EvidenceItems)
		}
	}
	return c, nil
}

// Pinned returns the certificates that have one of the fingerprints. Where
// they came from does not matter: the fingerprint is the trust anchor.
func Pinned(certificates []*x509.Certificate, fingerprints ...digest.Digest) (roots []*x509.Certificate) {
	for _, certificate := range certificates {
		if certificate.IsCA && slices.Contains(fingerprints, digest.Of(certificate.Raw)) {
			roots = append(roots, certificate)
		}
	}
	return roots
}

// A Chain runs from a leaf to a trusted root.
type Chain []*x509.Certificate

// Verify finds leaf's chain to one of roots. Of others, it uses only the CAs,
// and never as a root.
func Verify(leaf *x509.Certificate, others, roots []*x509.Certificate, at time.Time) (Chain, error) {
	options := x509.VerifyOptions{
		Roots:         x509.NewCertPool(), // never nil, which would mean the system's
		Intermediates: x509.NewCertPool(),
		CurrentTime:   at,
		KeyUsages:     []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	}
	for _, root := range roots {
		options.Roots.AddCert(root)
	}
	for _, other := range others {
		if other.IsCA {
			options.Intermediates.AddCert(other)
		}
	}
	chains, err := leaf.Verify(options)
	if err == nil {
		return chains[0], nil
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return nil, result.Refuse(platform.CodeCertificateExpired, "the certificate %s is valid from %s to %s, and not at %s",
			Name(invalid.Cert), Date(invalid.Cert.NotBefore), Date(invalid.Cert.NotAfter), Date(at))
	}
	return nil, result.Refuse(platform.CodeUntrusted, "the certificate %s, issued by %s, does not chain to a root that you trust",
		Name(leaf), text.Quote(leaf.Issuer.CommonName))
}

// Root returns the chain's trust anchor.
func (c Chain) Root() *x509.Certificate { return c[len(c)-1] }

// ValidAt reports whether every certificate is within its dates.
func (c Chain) ValidAt(at time.Time) bool {
	return !slices.ContainsFunc(c, func(link *x509.Certificate) bool { return at.Before(link.NotBefore) || at.After(link.NotAfter) })
}

// Name returns a certificate's common name, quoted for a message.
func Name(certificate *x509.Certificate) string { return text.Quote(certificate.Subject.CommonName) }

// Date writes a time for a message, in the form that --at takes.
func Date(t time.Time) string { return t.UTC().Format(time.RFC3339) }
