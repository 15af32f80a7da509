package record

import (
	"errors"
	"fmt"
	"io"

	"github.com/veraison/go-cose"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// The first byte of a COSE_Sign1 with and without its tag, 18. No text
// that we read begins with either.
const sign1Tagged, sign1Untagged = 0xd2, 0x84

func isCOSE(data []byte) bool {
	return len(data) > 0 && (data[0] == sign1Tagged || data[0] == sign1Untagged)
}

func signCOSE(document strictjson.Value, signer *keys.Signer) ([]byte, error) {
	payload, err := claimsToCBOR(document, signer.Public())
	if err != nil {
		return nil, err
	}
	key := coseKey{signer.Public(), signer}
	headers := cose.Headers{Protected: cose.ProtectedHeader{cose.HeaderLabelAlgorithm: key.Algorithm()}}
	return cose.Sign1(nil, key, headers, payload, nil)
}

func openCOSE(data []byte) (*Record, error) {
	if data[0] == sign1Untagged {
		return nil, errors.New("this looks like a COSE_Sign1 without its tag; a record has tag 18")
	}
	var message cose.Sign1Message
	if err := message.UnmarshalCBOR(data); errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errors.New("the COSE_Sign1 ends early; the file may be cut short")
	} else if err != nil {
		return nil, fmt.Errorf("not a valid COSE_Sign1: %w", err)
	}
	if _, critical := message.Headers.Protected[cose.HeaderLabelCritical]; critical {
		return nil, errors.New("the COSE header marks parameters as critical, and this verifier knows none")
	}
	claims, key, err := claimsFromCBOR(message.Payload)
	if err != nil {
		return nil, err
	}
	verifier := coseKey{public: key}
	if algorithm, err := message.Headers.Protected.Algorithm(); err != nil || algorithm != verifier.Algorithm() {
		return nil, result.Refuse(CodeSignatureInvalid, "the protected header must name %s, the algorithm of the key in cnf", key.Algorithm())
	}
	if err := signatureError(message.Verify(nil, verifier)); err != nil {
		return nil, err
	}
	r := &Record{Format: COSE, message: data, signed: message.Payload}
	return r.withClaims(claims)
}

// coseKey lends our key type to go-cose.
type coseKey struct {
	public  keys.Public
	private *keys.Signer
}

func (k coseKey) Algorithm() cose.Algorithm {
	switch k.public.Algorithm() {
	case keys.ES256:
		return cose.AlgorithmES256
	case keys.ES384:
		return cose.AlgorithmES384
	default:
		return cose.AlgorithmEdDSA
	}
}

func (k coseKey) Sign(_ io.Reader, content []byte) ([]byte, error) { return k.private.Sign(content) }

func (k coseKey) Verify(content, signature []byte) error { return k.public.Verify(content, signature) }
