package issuerkey

import (
	"crypto"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"

	"github.com/google/go-tpm/tpm2"
	"github.com/google/go-tpm/tpm2/transport"

	"github.com/trace-attest/trace/internal/tpmdevice"
	"github.com/trace-attest/trace/keys"
)

// A TPMKey is wrapped under one TPM's storage key, so it is of no use anywhere
// else and takes up none of the TPM's own memory. Clearing the TPM destroys it.
type TPMKey struct {
	Address string `json:"address"`
	// Public is a TPMT_PUBLIC, and Wrapped the content of a TPM2B_PRIVATE.
	Public  []byte `json:"public"`
	Wrapped []byte `json:"wrapped"`
}

func signingTemplate() tpm2.TPMTPublic {
	return tpm2.TPMTPublic{
		Type:    tpm2.TPMAlgECC,
		NameAlg: tpm2.TPMAlgSHA256,
		ObjectAttributes: tpm2.TPMAObject{
			FixedTPM: true, FixedParent: true, SensitiveDataOrigin: true, UserWithAuth: true, NoDA: true, SignEncrypt: true,
		},
		Parameters: tpm2.NewTPMUPublicParms(tpm2.TPMAlgECC, &tpm2.TPMSECCParms{
			CurveID: tpm2.TPMECCNistP256,
			Scheme: tpm2.TPMTECCScheme{
				Scheme:  tpm2.TPMAlgECDSA,
				Details: tpm2.NewTPMUAsymScheme(tpm2.TPMAlgECDSA, &tpm2.TPMSSigSchemeECDSA{HashAlg: tpm2.TPMAlgSHA256}),
			},
		}),
	}
}

// withParent derives the standard storage key, which is the same each time.
func withParent(address string, use func(transport.TPM, tpm2.NamedHandle) error) error {
	tpm, err := tpmdevice.Open(address)
	if err != nil {
		return err
	}
	defer tpm.Close()
	parent, err := tpm2.CreatePrimary{PrimaryHandle: tpm2.TPMRHOwner, InPublic: tpm2.New2B(tpm2.ECCSRKTemplate)}.Execute(tpm)
	if err != nil {
		return fmt.Errorf("deriving the TPM's storage key, which needs an owner without a password: %w", err)
	}
	err = use(tpm, tpm2.NamedHandle{Handle: parent.ObjectHandle, Name: parent.Name})
	return errors.Join(err, flush(tpm, parent.ObjectHandle))
}

func flush(tpm transport.TPM, handle tpm2.TPMHandle) error {
	_, err := tpm2.FlushContext{FlushHandle: handle}.Execute(tpm)
	return err
}

func createInTPM(address string) (key *TPMKey, err error) {
	err = withParent(address, func(tpm transport.TPM, parent tpm2.NamedHandle) error {
		created, err := tpm2.Create{ParentHandle: parent, InPublic: tpm2.New2B(signingTemplate())}.Execute(tpm)
		if err != nil {
			return fmt.Errorf("making a key in the TPM: %w", err)
		}
		key = &TPMKey{address, created.OutPublic.Bytes(), created.OutPrivate.Buffer}
		return nil
	})
	return key, err
}

func (k *TPMKey) signer() (*keys.Signer, error) {
	area, err := tpm2.Unmarshal[tpm2.TPMTPublic](k.Public)
	if err != nil {
		return nil, fmt.Errorf("at /tpm/public: %w", err)
	}
	public, err := tpm2.Pub(*area)
	if err != nil {
		return nil, fmt.Errorf("at /tpm/public: %w", err)
	}
	return keys.NewSigner(tpmSigner{k, public})
}

// A tpmSigner is a crypto.Signer that leaves nothing in the TPM between calls.
type tpmSigner struct {
	key    *TPMKey
	public crypto.PublicKey
}

func (s tpmSigner) Public() crypto.PublicKey { return s.public }

func (s tpmSigner) Sign(_ io.Reader, digest []byte, _ crypto.SignerOpts) (der []byte, err error) {
	err = withParent(s.key.Address, func(tpm transport.TPM, parent tpm2.NamedHandle) error {
		loaded, err := tpm2.Load{
			ParentHandle: parent,
			InPublic:     tpm2.BytesAs2B[tpm2.TPMTPublic](s.key.Public),
			InPrivate:    tpm2.TPM2BPrivate{Buffer: s.key.Wrapped},
		}.Execute(tpm)
		if err != nil {
			return fmt.Errorf("the TPM does not take the key; it is another TPM, or has been cleared: %w", err)
		}
		der, err = sign(tpm, tpm2.NamedHandle{Handle: loaded.ObjectHandle, Name: loaded.Name}, digest)
		return errors.Join(err, flush(tpm, loaded.ObjectHandle))
	})
	return der, err
}

func sign(tpm transport.TPM, key tpm2.NamedHandle, digest []byte) ([]byte, error) {
	signed, err := tpm2.Sign{
		KeyHandle:  key,
		Digest:     tpm2.TPM2BDigest{Buffer: digest},
		Validation: tpm2.TPMTTKHashCheck{Tag: tpm2.TPMSTHashCheck, Hierarchy: tpm2.TPMRHNull},
	}.Execute(tpm)
	if err != nil {
		return nil, err
	}
	parts, err := signed.Signature.Signature.ECDSA()
	if err != nil {
		return nil, err
	}
	return asn1.Marshal(struct{ R, S *big.Int }{new(big.Int).SetBytes(parts.SignatureR.Buffer), new(big.Int).SetBytes(parts.SignatureS.Buffer)})
}
