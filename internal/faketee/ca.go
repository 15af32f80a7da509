// Package faketee stands in for SEV-SNP, TDX and Azure hardware in tests. Its
// devices really sign, under roots of their own, for the production verifier.
package faketee

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"math/big"
	"time"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
)

// Certificates last a year, and CRLs and Intel's documents a month.
const (
	Month = 30 * 24 * time.Hour
	Year  = 12 * Month
)

// An Identity is a certificate with its key.
type Identity struct {
	*x509.Certificate
	Key *ecdsa.PrivateKey
	t   testkit.T
}

// NewRoot makes a self-signed CA.
func NewRoot(t testkit.T, name string) Identity { return Identity{t: t}.NewCA(name) }

// NewCA makes a CA below i.
func (i Identity) NewCA(name string) Identity {
	return i.NewLeaf(elliptic.P256(), x509.Certificate{
		Subject: pkix.Name{CommonName: name}, IsCA: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
	})
}

// NewLeaf makes a key, and certifies it.
func (i Identity) NewLeaf(curve elliptic.Curve, template x509.Certificate) Identity {
	key, err := ecdsa.GenerateKey(curve, rand.Reader)
	testkit.Check(i.t, err)
	if i.Key == nil {
		i.Key = key
	}
	return Identity{i.Certify(key.Public(), template), key, i.t}
}

// Certify issues a certificate that has been valid for an hour.
func (i Identity) Certify(key crypto.PublicKey, template x509.Certificate) *x509.Certificate {
	template.NotBefore, template.NotAfter, template.BasicConstraintsValid = time.Now().Add(-time.Hour), time.Now().Add(Year), true
	parent := i.Certificate
	if parent == nil {
		parent = &template
	}
	der, err := x509.CreateCertificate(rand.Reader, &template, parent, key, i.Key)
	testkit.Check(i.t, err)
	certificate, err := x509.ParseCertificate(der)
	testkit.Check(i.t, err)
	return certificate
}

// CRL returns a list in DER that is good for a month from issued.
func (i Identity) CRL(issued time.Time, revoked ...*x509.Certificate) []byte {
	list := x509.RevocationList{Number: big.NewInt(1), ThisUpdate: issued, NextUpdate: issued.Add(Month)}
	for _, certificate := range revoked {
		list.RevokedCertificateEntries = append(list.RevokedCertificateEntries, x509.RevocationListEntry{SerialNumber: certificate.SerialNumber, RevocationTime: issued})
	}
	der, err := x509.CreateRevocationList(rand.Reader, &list, i.Certificate, i.Key)
	testkit.Check(i.t, err)
	return der
}

// PEM returns the certificate as text.
func (i Identity) PEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: i.Raw})
}

// sign returns r‖s.
func (i Identity) sign(message []byte) []byte {
	signer, err := keys.NewSigner(i.Key)
	testkit.Check(i.t, err)
	signature, err := signer.Sign(message)
	testkit.Check(i.t, err)
	return signature
}
