package tpm

import (
	"encoding/asn1"

	"github.com/google/go-tpm/tpm2"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/platform/internal/tpmquote"
)

// Where the TCG has manufacturers put EK certificates, and where Google
// Compute Engine puts an AK certificate, with the AK's template next to it.
const (
	rsaEKIndex, eccEKIndex, p384EKIndex tpm2.TPMHandle = 0x01c00002, 0x01c0000a, 0x01c00016
	rsaAKIndex, eccAKIndex              tpm2.TPMHandle = 0x01c10000, 0x01c10002
)

// An identity is what stays the same about a TPM from boot to boot.
type identity struct {
	ak                           tpm2.CreatePrimary
	akCertificate, ekCertificate []byte
}

// readIdentity prefers an AK that comes with a certificate.
func readIdentity(device transport.TPM) (identity, error) {
	own := template(tpm2.TPMECCNistP256, tpm2.TPMAlgSHA256)
	own.ObjectAttributes.Restricted = true
	id := identity{ak: tpm2.CreatePrimary{PrimaryHandle: tpm2.TPMRHEndorsement, InPublic: tpm2.New2B(own)}}
	for _, index := range []tpm2.TPMHandle{rsaEKIndex, eccEKIndex, p384EKIndex} {
		// Nothing rests on this certificate, so one that cannot be read is left out.
		if id.ekCertificate, _ = readCertificate(device, index); id.ekCertificate != nil {
			break
		}
	}
	for _, index := range []tpm2.TPMHandle{eccAKIndex, rsaAKIndex} {
		certificate, err := readCertificate(device, index)
		if err != nil {
			return id, err
		}
		public, err := tpmquote.ReadNV(device, index+1)
		if err != nil {
			return id, err
		}
		if certificate != nil && public != nil {
			id.ak.InPublic, id.akCertificate = tpm2.BytesAs2B[tpm2.TPMTPublic](public), certificate
			break
		}
	}
	return id, nil
}

// readCertificate drops the padding that fills the index.
func readCertificate(device transport.TPM, index tpm2.TPMHandle) ([]byte, error) {
	content, err := tpmquote.ReadNV(device, index)
	if content == nil {
		return nil, err
	}
	var certificate asn1.RawValue
	_, err = asn1.Unmarshal(content, &certificate)
	return certificate.FullBytes, err
}
