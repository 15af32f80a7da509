package pki

import (
	"crypto/x509"
	"slices"
	"time"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

// CRLs are one CA's revocation lists, with their signatures checked.
type CRLs struct {
	what   string
	lists  []*x509.RevocationList
	forged bool
}

// CRLsOf picks the lists in the name of a CA whose chain has been verified.
func CRLsOf(ca *x509.Certificate, all []*x509.RevocationList) CRLs {
	crls := CRLs{what: "the CRL of " + Name(ca)}
	for _, list := range all {
		switch {
		case list.Issuer.String() != ca.Subject.String():
		case list.CheckSignatureFrom(ca) != nil:
			crls.forged = true
		default:
			crls.lists = append(crls.lists, list)
		}
	}
	return crls
}

// Found reports whether any list is in the CA's name.
func (c CRLs) Found() bool { return c.forged || c.lists != nil }

// Check looks for a certificate in every list, whatever its dates: a stolen
// key can sign for any time. Only a current list can clear it.
func (c CRLs) Check(verdict *Verdict, certificate *x509.Certificate, at time.Time) {
	if c.forged {
		verdict.Fail(result.Refuse(platform.CodeCollateralInvalid, "%s was changed, or another key signed it", c.what))
	}
	if c.lists == nil {
		verdict.Missing(c.what)
		return
	}
	for _, list := range c.lists {
		for _, entry := range list.RevokedCertificateEntries {
			if entry.SerialNumber.Cmp(certificate.SerialNumber) == 0 {
				verdict.Fail(result.Refuse(platform.CodeCertificateRevoked, "the certificate %s was revoked at %s", Name(certificate), Date(entry.RevocationTime)))
			}
		}
	}
	list := Latest(c.lists, at, func(list *x509.RevocationList) (int, time.Time) { return 0, list.ThisUpdate })
	verdict.Dated(c.what, list.ThisUpdate, list.NextUpdate, at)
	if !slices.Contains(verdict.Used.CRLs, list) {
		verdict.Used.CRLs = append(verdict.Used.CRLs, list)
	}
}

// Latest returns the last edition that had been issued by at, or else the
// first after it. So old collateral in evidence never displaces the auditor's.
func Latest[T any](all []T, at time.Time, edition func(T) (number int, issued time.Time)) T {
	return slices.MaxFunc(all, func(a, b T) int {
		numberA, issuedA := edition(a)
		numberB, issuedB := edition(b)
		switch {
		case issuedA.After(at) || issuedB.After(at):
			return issuedB.Compare(issuedA)
		case numberA != numberB:
			return numberA - numberB
		}
		return issuedA.Compare(issuedB)
	})
}
