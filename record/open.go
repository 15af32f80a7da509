package record

import (
	"bytes"
	"errors"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

// Codes of the errors that Open returns, besides result.Malformed. With
// CodeProfileUnknown and CodeSchema, the signature has verified.
const (
	CodeNotARecord       result.Code = "not_a_record"
	CodeSignatureMissing result.Code = "signature_missing"
	CodeSignatureInvalid result.Code = "signature_invalid"
	CodeKeyInvalid       result.Code = "key_invalid"
	CodeProfileUnknown   result.Code = "profile_unknown"
	CodeSchema           result.Code = "schema_invalid"
)

// A Record is a set of claims whose signature verifies under the key that
// they name, and which follow their profile.
type Record struct {
	Claims Claims
	Format Format
	// Gateway is the rest of a cMCP envelope, and nil for other formats.
	Gateway *Gateway

	document strictjson.Value // all of a JSON record
	message  []byte           // all of a COSE record
	signed   []byte
}

// Open checks a record's signature, and only then reads its claims.
// result.CodeOf tells the errors apart. The Record keeps a reference to data.
func Open(data []byte) (*Record, error) {
	if len(data) > limits.Record {
		return nil, &limits.SizeError{Limit: limits.Record}
	}
	if isCOSE(data) {
		return openCOSE(data)
	}
	document, err := strictjson.ParseFile(data)
	switch {
	case err != nil && bytes.Contains(data, []byte{0, 0, 0}): // no text has these, even in UTF-16
		return nil, errors.New(`this is binary, and no record; for a raw report or quote, use "trace-verify evidence"`)
	case err != nil:
		return nil, err
	case document.Get("eat_profile").Exists():
		return openJSON(document)
	case document.Get("cmcp_version").Exists():
		return openCMCP(document)
	}
	if document.Get("kty").Exists() {
		return nil, result.Refuse(CodeNotARecord, "this is a key, and no record; name each key with its own --key")
	}
	// The rule says whether the member is missing or only wrongly cased.
	why := shape.Open(shape.Required("eat_profile", shape.Any))(document)
	return nil, result.Refuse(CodeNotARecord, "this is JSON, but no TRACE record: %w", why)
}

// Bytes returns the whole signed record: its COSE message, or its JSON as UTF-8.
func (r *Record) Bytes() []byte {
	if r.Format == COSE {
		return r.message
	}
	return r.document.Bytes()
}

// Digest names the record, signature included, as a delegation does: the
// SHA-256 of its RFC 8785 form, or of its COSE message.
func (r *Record) Digest() digest.Digest {
	if r.Format == COSE {
		return digest.Of(r.message)
	}
	canonical, _ := r.document.Canonical() // Open refuses a record without one
	return digest.Of(canonical)
}

// ClaimsDigest is the SHA-256 of what was signed. Unlike Digest, it stays the
// same when someone reshapes an ECDSA signature, so it finds duplicates.
func (r *Record) ClaimsDigest() digest.Digest { return digest.Of(r.signed) }

func openJSON(document strictjson.Value) (*Record, error) {
	unsigned, signature := document.Cut("signature")
	claims, err := unsigned.Canonicalized()
	if err != nil {
		return nil, err
	}
	if err := verifyDetached(claims.Bytes(), signature, claims.Get("cnf", "jwk")); err != nil {
		return nil, err
	}
	r := &Record{Format: JSON, document: document, signed: claims.Bytes()}
	return r.withClaims(claims)
}

func verifyDetached(signed []byte, signature, jwk strictjson.Value) error {
	if !signature.Exists() {
		return result.Refuse(CodeSignatureMissing, `the record has no member "signature", so nothing in it can be believed`)
	}
	var key keys.Public
	if !jwk.Exists() {
		return result.Refuse(CodeKeyInvalid, "the record has no key at /cnf/jwk")
	}
	if err := key.UnmarshalJSON(jwk.Bytes()); err != nil {
		return result.Refuse(CodeKeyInvalid, "at /cnf/jwk: %w", err)
	}
	raw, err := b64.Decode(signature.Text())
	if err != nil || len(raw) == 0 {
		return result.Refuse(CodeSignatureInvalid, "at /signature: %w", shape.Mismatch(signature, "base64url without padding"))
	}
	return signatureError(key.Verify(signed, raw))
}

func signatureError(err error) error {
	if err == nil {
		return nil
	}
	return result.Refuse(CodeSignatureInvalid, "%w; the record was changed, or another key signed it", err)
}

// withClaims validates and decodes claims that are in canonical form, where
// whole numbers have no fraction or exponent.
func (r *Record) withClaims(claims strictjson.Value) (*Record, error) {
	if err := validate(claims, r.Format); err != nil {
		return nil, err
	}
	if err := claims.Decode(&r.Claims); err != nil {
		return nil, result.Refuse(CodeSchema, "%w", err)
	}
	if r.Claims.Runtime.Platform == tpmV01 {
		r.Claims.Runtime.Platform = platform.TPM
	}
	if err := r.Claims.checkOrigin(); err != nil {
		return nil, err
	}
	return r, nil
}
