package tpmquote

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"errors"
	"fmt"
	"math/big"

	"github.com/google/go-tpm/tpm2"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/internal/contain"
	"github.com/trace-attest/trace/result"
)

// Decode reads one TPM structure, and nothing after it.
func Decode[T tpm2.Marshallable, P interface {
	*T
	tpm2.Unmarshallable
}](data []byte) (*T, error) {
	const largest = 4096 // a TPM's whole response
	return contain.Parse(func() (*T, error) {
		if len(data) > largest {
			return nil, errors.New("it is larger than anything a TPM makes")
		}
		value, err := tpm2.Unmarshal[T, P](data)
		if err == nil && !bytes.Equal(tpm2.Marshal(*value), data) {
			err = errors.New("its length is not the one that it states")
		}
		return value, err
	})
}

// Open returns a statement that ak signed, and the hash that it signed with.
func Open(ak crypto.PublicKey, statement, signature []byte, want tpm2.TPMST) (*tpm2.TPMSAttest, crypto.Hash, error) {
	attest, err := Decode[tpm2.TPMSAttest](statement)
	// A restricted key signs outside data too, but none that starts with the magic.
	if err == nil && (attest.Magic != tpm2.TPMGeneratedValue || attest.Type != want) {
		err = fmt.Errorf("found magic %#x and type %#x, want %#x and %#x", attest.Magic, attest.Type, tpm2.TPMGeneratedValue, want)
	}
	if err != nil {
		return nil, 0, result.Refuse(platform.CodeMalformed, "the TPM's statement is cut, padded or damaged: %w", err)
	}
	hash, err := verify(ak, statement, signature)
	if err != nil {
		return nil, 0, result.Refuse(platform.CodeSignatureInvalid, "the TPM's statement was changed, or another key signed it: %w", err)
	}
	return attest, hash, nil
}

var errSignature = errors.New("the signature does not match")

func verify(ak crypto.PublicKey, message, raw []byte) (crypto.Hash, error) {
	if key, ok := ak.(*rsa.PublicKey); ok && len(raw) == key.Size() {
		return crypto.SHA256, verifyRSA(key, tpm2.TPMAlgRSASSA, crypto.SHA256, message, raw)
	}
	signature, err := Decode[tpm2.TPMTSignature](raw)
	if err != nil {
		return 0, fmt.Errorf("the signature is damaged: %w", err)
	}
	switch key := ak.(type) {
	case *ecdsa.PublicKey:
		if parts, err := signature.Signature.ECDSA(); err == nil {
			hash, err := hashOf(parts.Hash)
			r, s := new(big.Int).SetBytes(parts.SignatureR.Buffer), new(big.Int).SetBytes(parts.SignatureS.Buffer)
			if err == nil && !ecdsa.Verify(key, sum(hash, message), r, s) {
				err = errSignature
			}
			return hash, err
		}
	case *rsa.PublicKey:
		parts, err := signature.Signature.RSASSA()
		if err != nil {
			parts, err = signature.Signature.RSAPSS()
		}
		if err == nil {
			hash, err := hashOf(parts.Hash)
			if err == nil {
				err = verifyRSA(key, signature.SigAlg, hash, message, parts.Sig.Buffer)
			}
			return hash, err
		}
	}
	return 0, errors.New("the signature is not of the key's kind")
}

func verifyRSA(key *rsa.PublicKey, scheme tpm2.TPMAlgID, hash crypto.Hash, message, signature []byte) error {
	if bits := key.N.BitLen(); bits < 2048 || bits > 4096 {
		return fmt.Errorf("the RSA key has %d bits, want 2048 to 4096", bits)
	}
	if scheme == tpm2.TPMAlgRSAPSS {
		return rsa.VerifyPSS(key, hash, sum(hash, message), signature, nil)
	}
	return rsa.VerifyPKCS1v15(key, hash, sum(hash, message), signature)
}

// hashOf refuses SHA-1, which TPMs still offer.
func hashOf(algorithm tpm2.TPMAlgID) (crypto.Hash, error) {
	if algorithm != tpm2.TPMAlgSHA256 && algorithm != tpm2.TPMAlgSHA384 {
		return 0, fmt.Errorf("found the hash algorithm %#x, want SHA-256 or SHA-384", uint16(algorithm))
	}
	return algorithm.Hash()
}

func sum(hash crypto.Hash, message []byte) []byte {
	h := hash.New()
	h.Write(message)
	return h.Sum(nil)
}
