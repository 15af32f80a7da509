// Package keys holds the one key type that every format here signs with:
// Ed25519, or ECDSA on P-256 or P-384 with fixed-width r‖s signatures.
package keys

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/sha256"
	"crypto/sha512"
	"errors"
	"fmt"
	"math/big"

	"github.com/trace-attest/trace/internal/text"
)

// Algorithm names a signature algorithm as JOSE does. It follows from the key.
type Algorithm string

// The supported algorithms.
const (
	EdDSA Algorithm = "EdDSA"
	ES256 Algorithm = "ES256"
	ES384 Algorithm = "ES384"
)

// ErrSignature is the error for a signature that the key did not make.
var ErrSignature = errors.New("the signature does not match")

// SignatureSize returns the length of a signature in bytes.
func (a Algorithm) SignatureSize() int {
	if a == ES384 {
		return 96
	}
	return 64
}

func (a Algorithm) curve() (elliptic.Curve, error) {
	switch a {
	case ES256:
		return elliptic.P256(), nil
	case ES384:
		return elliptic.P384(), nil
	default:
		return nil, fmt.Errorf("unknown algorithm %s; use EdDSA, ES256 or ES384", text.Quote(string(a)))
	}
}

// prehash returns what an ECDSA key signs for a message.
func (a Algorithm) prehash(message []byte) ([]byte, crypto.Hash) {
	if a == ES384 {
		sum := sha512.Sum384(message)
		return sum[:], crypto.SHA384
	}
	sum := sha256.Sum256(message)
	return sum[:], crypto.SHA256
}

// A Public key is a comparable value, fit to be a map key. The zero Public
// verifies nothing.
type Public struct {
	algorithm Algorithm
	raw       string
}

// FromRaw takes 32 bytes for Ed25519, or an uncompressed point for ECDSA.
func FromRaw(algorithm Algorithm, raw []byte) (Public, error) {
	if algorithm == EdDSA {
		if len(raw) != ed25519.PublicKeySize {
			return Public{}, fmt.Errorf("found %d bytes, want 32 for an Ed25519 key", len(raw))
		}
		return Public{algorithm, string(raw)}, nil
	}
	curve, err := algorithm.curve()
	if err != nil {
		return Public{}, err
	}
	if _, err := ecdsa.ParseUncompressedPublicKey(curve, raw); err != nil {
		return Public{}, fmt.Errorf("the key is not a point on %s", curve.Params().Name)
	}
	return Public{algorithm, string(raw)}, nil
}

// FromCrypto takes a key of the standard library.
func FromCrypto(key crypto.PublicKey) (Public, error) {
	switch key := key.(type) {
	case ed25519.PublicKey:
		return FromRaw(EdDSA, key)
	case *ecdsa.PublicKey:
		raw, err := key.Bytes()
		if err != nil {
			return Public{}, err
		}
		switch key.Curve {
		case elliptic.P256():
			return FromRaw(ES256, raw)
		case elliptic.P384():
			return FromRaw(ES384, raw)
		}
	}
	return Public{}, errors.New("unsupported kind of key; use Ed25519, P-256 or P-384")
}

// Algorithm returns the algorithm that the key signs with.
func (p Public) Algorithm() Algorithm { return p.algorithm }

// IsZero reports whether p holds no key.
func (p Public) IsZero() bool { return p == Public{} }

// Raw returns the bytes that FromRaw takes.
func (p Public) Raw() []byte { return []byte(p.raw) }

// Crypto returns the key as the standard library has it, or nil if p is zero.
func (p Public) Crypto() crypto.PublicKey {
	if p.algorithm == EdDSA {
		return ed25519.PublicKey(p.raw)
	}
	curve, err := p.algorithm.curve()
	if err != nil {
		return nil
	}
	key, _ := ecdsa.ParseUncompressedPublicKey(curve, p.Raw()) // checked by FromRaw
	return key
}

// Verify returns nil if the key signed message, or else an ErrSignature.
func (p Public) Verify(message, signature []byte) error {
	size := p.algorithm.SignatureSize()
	if len(signature) != size {
		return fmt.Errorf("%w: it has %d bytes, and an %s key makes %d", ErrSignature, len(signature), p.algorithm, size)
	}
	var valid bool
	switch key := p.Crypto().(type) {
	case ed25519.PublicKey:
		valid = ed25519.Verify(key, message, signature)
	case *ecdsa.PublicKey:
		sum, _ := p.algorithm.prehash(message)
		r, s := new(big.Int).SetBytes(signature[:size/2]), new(big.Int).SetBytes(signature[size/2:])
		valid = ecdsa.Verify(key, sum, r, s)
	}
	if !valid {
		return ErrSignature
	}
	return nil
}
