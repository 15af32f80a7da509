// Package signed reads the signature block that OpenTrust's documents share.
package signed

import (
	"errors"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
)

// A Block is a signature that has not been checked.
type Block struct {
	KeyID     string
	Signature []byte
	// Hash is what the block says was signed. Only some documents have one.
	Hash digest.Digest
}

// Parse reads a document: a JSON object of at most limit bytes.
func Parse(data []byte, limit int64) (strictjson.Value, error) {
	if int64(len(data)) > limit {
		return strictjson.Value{}, &limits.SizeError{Limit: limit}
	}
	data, err := input.Text(data)
	if err != nil {
		return strictjson.Value{}, err
	}
	depth := limits.Depth
	if len(data) > limits.OpenTrustPassport {
		depth = limits.OpenTrustDepth
	}
	document, err := strictjson.ParseShallow(data, depth)
	if err == nil && document.Kind() != strictjson.Object {
		err = shape.Mismatch(document, string(strictjson.Object))
	}
	return document, err
}

// Present reports whether a member has a value. The registry writes null for none.
func Present(v strictjson.Value) bool { return v.Exists() && v.Kind() != strictjson.Null }

// Read reads a block. The specification keeps the signature under "signature",
// and the registry under "value".
func Read(block strictjson.Value) (Block, error) {
	err := shape.Open(
		shape.Required("key_id", shape.NonEmpty),
		shape.Required("algorithm", shape.Enum("ed25519")),
		shape.Optional("payload_hash", shape.Digest),
	)(block)
	if err != nil {
		return Block{}, err
	}
	encoded, other := block.Get("value"), block.Get("signature")
	if !encoded.Exists() {
		encoded = other
	} else if other.Exists() && !other.Is(encoded.Text()) {
		return Block{}, errors.New(`"signature" and "value" differ`)
	}
	signature, err := b64.Decode(encoded.Text())
	if err != nil || len(signature) == 0 {
		return Block{}, shape.Mismatch(encoded, "a signature in base64url without padding")
	}
	return Block{block.Get("key_id").Text(), signature, digest.Digest(block.Get("payload_hash").Text())}, nil
}

// Hash returns the hash of a document in the form that OpenTrust signs, which
// is Python's and not RFC 8785.
func Hash(document strictjson.Value) digest.Digest { return digest.Of(document.Sorted()) }

// Number returns a number's text as it was signed. Python rounds a fraction to
// a float first, so digits beyond those could be anyone's.
func Number(v strictjson.Value) string { return string(v.Sorted()) }
