package keys

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
)

// A Signer is a private key, in memory or in a device.
type Signer struct {
	private crypto.Signer
	public  Public
}

// Generate makes a new key in memory.
func Generate(algorithm Algorithm) (*Signer, error) {
	if algorithm == EdDSA {
		_, private, err := ed25519.GenerateKey(rand.Reader)
		if err != nil {
			return nil, err
		}
		return NewSigner(private)
	}
	curve, err := algorithm.curve()
	if err != nil {
		return nil, err
	}
	private, err := ecdsa.GenerateKey(curve, rand.Reader)
	if err != nil {
		return nil, err
	}
	return NewSigner(private)
}

// NewSigner wraps a key of the standard library, or one that a device holds.
func NewSigner(private crypto.Signer) (*Signer, error) {
	public, err := FromCrypto(private.Public())
	if err != nil {
		return nil, err
	}
	return &Signer{private, public}, nil
}

// Public returns the key that verifies the signer's signatures.
func (s *Signer) Public() Public { return s.public }

// Sign returns a signature that Public.Verify accepts.
func (s *Signer) Sign(message []byte) ([]byte, error) {
	algorithm := s.public.algorithm
	if algorithm == EdDSA {
		return s.private.Sign(rand.Reader, message, crypto.Hash(0))
	}
	sum, hash := algorithm.prehash(message)
	der, err := s.private.Sign(rand.Reader, sum, hash)
	if err != nil {
		return nil, fmt.Errorf("signing: %w", err)
	}
	var parts struct{ R, S *big.Int }
	half := algorithm.SignatureSize() / 2
	if _, err := asn1.Unmarshal(der, &parts); err != nil || max(parts.R.BitLen(), parts.S.BitLen()) > 8*half {
		return nil, errors.New("signing: the key returned a malformed ECDSA signature")
	}
	signature := make([]byte, 2*half)
	parts.R.FillBytes(signature[:half])
	parts.S.FillBytes(signature[half:])
	return signature, nil
}
