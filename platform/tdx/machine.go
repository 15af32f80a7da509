package tdx

import (
	"bytes"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"slices"
	"time"

	"github.com/google/go-tdx-guest/abi"
	"github.com/google/go-tdx-guest/pcs"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/contain"
	"github.com/trace-attest/trace/platform/internal/pki"
	"github.com/trace-attest/trace/result"
)

const (
	// intelRoot is the SHA-256 fingerprint of the Intel SGX Root CA.
	intelRoot digest.Digest = "sha256:44a0196b2b99f889b8e149e95b807a350e7424964399e885a7cbb8ccfab674d3"
	// enclaveSigner and enclaveProduct identify Intel's TD quoting enclave.
	enclaveSigner  = "dc9e2a7c6f948f17474e34a7fc43ed030f7c1563f1babddf6340c82e0e54a8c5"
	enclaveProduct = 2
)

// A machine is what holds for all quotes under one attestation key, verified.
type machine struct {
	key keys.Public
	// chain is the PCK certificate, its CA and the root.
	chain pki.Chain
	pck   *pcs.PckExtensions

	pckCRLs, rootCRLs pki.CRLs
	tcbInfos          editions[pcs.TcbInfo]
	identities        editions[pcs.EnclaveIdentity]
}

func (m *machine) ValidAt(at time.Time) bool { return m.chain.ValidAt(at) }

// verifyMachine follows the root to the PCK, the PCK to the quoting enclave,
// and the enclave to the attestation key.
func (v *Verifier) verifyMachine(q *quote, evidence *platform.Evidence, at time.Time) (*machine, error) {
	given, pck, err := q.certificates()
	if err != nil {
		return nil, err
	}
	roots := v.trust.Roots
	if len(roots) == 0 {
		roots = pki.Pinned(given, intelRoot)
	}
	m := &machine{pck: pck}
	if m.chain, err = pki.Verify(given[0], given[1:2], roots, at); err != nil {
		return nil, err
	}
	if !slices.EqualFunc(m.chain, given, (*x509.Certificate).Equal) {
		return nil, result.Refuse(platform.CodeUntrusted, "the quote's certificates are not the chain to your root")
	}
	if m.key, err = q.vouchedKey(given[0]); err != nil {
		return nil, err
	}
	collateral, err := pki.Enclosed(evidence)
	if err != nil {
		return nil, err
	}
	m.adopt(collateral.With(v.rules.Collateral))
	return m, nil
}

// certificates reads the PCK's chain from the quote, and verifies nothing.
func (q *quote) certificates() ([]*x509.Certificate, *pcs.PckExtensions, error) {
	const length = 3
	var chain []*x509.Certificate
	rest := q.enclave.GetPckCertificateChainData().GetPckCertChain()
	for range length {
		var block *pem.Block
		if block, rest = pem.Decode(rest); block != nil {
			if certificate, err := x509.ParseCertificate(block.Bytes); err == nil {
				chain = append(chain, certificate)
			}
		}
	}
	if len(chain) != length || len(bytes.TrimRight(rest, "\x00")) > 0 || chain[0].Subject.CommonName != "Intel SGX PCK Certificate" {
		return nil, nil, result.Refuse(platform.CodeMalformed, "the quote does not hold exactly a PCK certificate, its CA and a root")
	}
	pck, err := contain.Parse(func() (*pcs.PckExtensions, error) { return pcs.PckCertificateExtensions(chain[0]) })
	if err != nil {
		return nil, nil, result.Refuse(platform.CodeMalformed, "the quote's PCK certificate: %w", err)
	}
	return chain, pck, nil
}

func (q *quote) vouchedKey(pck *x509.Certificate) (keys.Public, error) {
	report := q.enclave.QeReport
	raw, err := abi.EnclaveReportToAbiBytes(report)
	if err != nil || !signedBy(pck, raw, q.enclave.QeReportSignature) {
		return keys.Public{}, result.Refuse(platform.CodeSignatureInvalid, "the quoting enclave's report was changed, or the PCK did not sign it")
	}
	// The PCK signs for any enclave that the host lets ask, the host's own
	// included. So this cannot wait for collateral, which may be absent.
	const debugBit = 2
	if hex.EncodeToString(report.MrSigner) != enclaveSigner || report.IsvProdId != enclaveProduct || report.Attributes[0]&debugBit != 0 {
		return keys.Public{}, result.Refuse(platform.CodeUntrusted, "the quote was not made by Intel's production TD quoting enclave")
	}
	var vouched platform.ReportData
	sum := sha256.Sum256(slices.Concat(q.attestationKey, q.enclave.QeAuthData.Data))
	copy(vouched[:], sum[:])
	const uncompressed = 4
	key, err := keys.FromRaw(keys.ES256, append([]byte{uncompressed}, q.attestationKey...))
	if err != nil || !bytes.Equal(vouched[:], report.ReportData) {
		return keys.Public{}, result.Refuse(platform.CodeSignatureInvalid, "the quoting enclave did not vouch for the quote's attestation key")
	}
	return key, nil
}

// signedBy checks a signature in Intel's form, r‖s.
func signedBy(certificate *x509.Certificate, message, signature []byte) bool {
	key, err := keys.FromCrypto(certificate.PublicKey)
	return err == nil && key.Verify(message, signature) == nil
}
