package tpm

import (
	"crypto"
	"crypto/rand"
	"encoding/asn1"
	"errors"
	"fmt"
	"io"
	"math/big"

	"github.com/google/go-tpm/tpm2"

	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
)

// NewKey makes a key in the TPM: ES256 by default, or ES384 if the TPM has it.
//
// The TPM derives the key anew for each use, from a seed that it forgets at
// the next boot and a secret that ends with this process.
func (a *Attester) NewKey(algorithm keys.Algorithm) (*keys.Signer, error) {
	var public tpm2.TPMTPublic
	switch algorithm {
	case "", keys.ES256:
		public = template(tpm2.TPMECCNistP256, tpm2.TPMAlgSHA256)
	case keys.ES384:
		public = template(tpm2.TPMECCNistP384, tpm2.TPMAlgSHA384)
	default:
		return nil, fmt.Errorf("a TPM cannot hold a key for %s; use ES256 or ES384", text.Quote(string(algorithm)))
	}
	public.Unique = tpm2.NewTPMUPublicID(tpm2.TPMAlgECC, &tpm2.TPMSECCPoint{X: tpm2.TPM2BECCParameter{Buffer: []byte(rand.Text())}})
	s := &signer{attester: a, recipe: tpm2.CreatePrimary{PrimaryHandle: tpm2.TPMRHNull, InPublic: tpm2.New2B(public)}}
	err := a.exclusively(func() error {
		return a.withKey("signing", s.recipe, func(key loadedKey) error {
			s.public, a.key = key.public, &s.recipe
			return nil
		})
	})
	if err != nil {
		return nil, err
	}
	return keys.NewSigner(s)
}

// template describes an ECDSA key that is made in the TPM and cannot leave it.
func template(curve tpm2.TPMECCCurve, hash tpm2.TPMAlgID) tpm2.TPMTPublic {
	return tpm2.TPMTPublic{
		Type:    tpm2.TPMAlgECC,
		NameAlg: tpm2.TPMAlgSHA256,
		ObjectAttributes: tpm2.TPMAObject{
			FixedTPM: true, FixedParent: true, SensitiveDataOrigin: true, UserWithAuth: true, NoDA: true, SignEncrypt: true,
		},
		Parameters: tpm2.NewTPMUPublicParms(tpm2.TPMAlgECC, &tpm2.TPMSECCParms{
			CurveID: curve,
			Scheme: tpm2.TPMTECCScheme{
				Scheme:  tpm2.TPMAlgECDSA,
				Details: tpm2.NewTPMUAsymScheme(tpm2.TPMAlgECDSA, &tpm2.TPMSSigSchemeECDSA{HashAlg: hash}),
			},
		}),
	}
}

// A loadedKey is valid only while withKey runs.
type loadedKey struct {
	handle tpm2.NamedHandle
	public crypto.PublicKey
	area   []byte // its TPMT_PUBLIC
}

func (a *Attester) withKey(role string, recipe tpm2.CreatePrimary, use func(loadedKey) error) (err error) {
	made, err := recipe.Execute(a.device)
	if errors.Is(err, tpm2.TPMRCBadAuth) || errors.Is(err, tpm2.TPMRCAuthFail) {
		return fmt.Errorf("making the %s key needs an endorsement hierarchy without a password: %w", role, err)
	} else if err != nil {
		return fmt.Errorf("the TPM did not make the %s key: %w", role, err)
	}
	defer func() {
		_, flushErr := tpm2.FlushContext{FlushHandle: made.ObjectHandle}.Execute(a.device)
		err = errors.Join(err, flushErr)
	}()
	area, err := made.OutPublic.Contents()
	if err != nil {
		return err
	}
	public, err := tpm2.Pub(*area)
	if err != nil {
		return err
	}
	return use(loadedKey{tpm2.NamedHandle{Handle: made.ObjectHandle, Name: made.Name}, public, made.OutPublic.Bytes()})
}

// A signer is a crypto.Signer whose key is in the TPM.
type signer struct {
	attester *Attester
	recipe   tpm2.CreatePrimary
	public   crypto.PublicKey
}

func (s *signer) Public() crypto.PublicKey { return s.public }

func (s *signer) Sign(_ io.Reader, sum []byte, _ crypto.SignerOpts) (der []byte, err error) {
	a := s.attester
	err = a.exclusively(func() error {
		return a.withKey("signing", s.recipe, func(key loadedKey) error {
			if !sameKey(key.public, s.public) {
				return errors.New("the TPM was reset, and the key is gone; start the agent again")
			}
			noTicket := tpm2.TPMTTKHashCheck{Tag: tpm2.TPMSTHashCheck, Hierarchy: tpm2.TPMRHNull}
			answer, err := tpm2.Sign{KeyHandle: key.handle, Digest: tpm2.TPM2BDigest{Buffer: sum}, Validation: noTicket}.Execute(a.device)
			if err != nil {
				return err
			}
			parts, err := answer.Signature.Signature.ECDSA()
			if err == nil {
				der, err = asn1.Marshal([]*big.Int{new(big.Int).SetBytes(parts.SignatureR.Buffer), new(big.Int).SetBytes(parts.SignatureS.Buffer)})
			}
			return err
		})
	})
	return der, err
}

func sameKey(a, b crypto.PublicKey) bool {
	key, ok := a.(interface{ Equal(crypto.PublicKey) bool })
	return ok && key.Equal(b)
}
