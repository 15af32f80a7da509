package keys

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

// MarshalJSON writes the key as a JWK with its required members alone, in
// order: the form that RFC 7638 hashes.
func (p Public) MarshalJSON() ([]byte, error) { return p.JWK(), nil }

// UnmarshalJSON reads a public JWK. Members it does not need are ignored,
// but private ones are refused.
func (p *Public) UnmarshalJSON(data []byte) error {
	jwk, err := strictjson.Parse(data)
	if err == nil {
		*p, err = fromJWK(jwk)
	}
	return err
}

// JWK returns what MarshalJSON writes.
func (p Public) JWK() []byte {
	if p.IsZero() {
		return []byte("null")
	}
	out := make([]byte, 0, 192)
	if p.algorithm == EdDSA {
		out = append(out, `{"crv":"Ed25519","kty":"OKP","x":"`...)
		return append(base64.RawURLEncoding.AppendEncode(out, p.Raw()), `"}`...)
	}
	point := p.Raw()[1:]
	x, y := b64.Encode(point[:len(point)/2]), b64.Encode(point[len(point)/2:])
	return fmt.Appendf(out, `{"crv":"P-%d","kty":"EC","x":"%s","y":"%s"}`, len(point)*4, x, y)
}

// Thumbprint returns the key's RFC 7638 thumbprint.
func (p Public) Thumbprint() [sha256.Size]byte { return sha256.Sum256(p.JWK()) }

// String returns the thumbprint in base64url, which is how output names a key.
func (p Public) String() string {
	thumbprint := p.Thumbprint()
	return b64.Encode(thumbprint[:])
}

func fromJWK(jwk strictjson.Value) (Public, error) {
	var kty, crv, x, y strictjson.Value
	for name, value := range jwk.Members() {
		switch string(name.TextBytes()) {
		case "kty":
			kty = value
		case "crv":
			crv = value
		case "x":
			x = value
		case "y":
			y = value
		case "d", "p", "q", "dp", "dq", "qi", "oth", "k":
			return Public{}, fmt.Errorf("the member %q is private key material; treat the key as leaked, and give only the public part of a new one", name.Text())
		}
	}
	switch {
	case kty.Is("OKP") && crv.Is("Ed25519"):
		raw, err := coordinate("x", x, 32)
		if err != nil {
			return Public{}, err
		}
		return FromRaw(EdDSA, raw)
	case kty.Is("EC") && crv.Is("P-256"):
		return fromPoint(ES256, x, y)
	case kty.Is("EC") && crv.Is("P-384"):
		return fromPoint(ES384, x, y)
	}
	return Public{}, fmt.Errorf("found kty %s and crv %s, want a JWK of OKP Ed25519, EC P-256 or EC P-384",
		text.Quote(kty.Text()), text.Quote(crv.Text()))
}

func fromPoint(algorithm Algorithm, x, y strictjson.Value) (Public, error) {
	size := algorithm.SignatureSize() / 2
	rawX, err := coordinate("x", x, size)
	if err != nil {
		return Public{}, err
	}
	rawY, err := coordinate("y", y, size)
	if err != nil {
		return Public{}, err
	}
	const uncompressed = 4
	return FromRaw(algorithm, append(append([]byte{uncompressed}, rawX...), rawY...))
}

func coordinate(name string, v strictjson.Value, size int) ([]byte, error) {
	raw, err := b64.Decode(v.Text())
	if err != nil || len(raw) != size {
		return nil, fmt.Errorf("the member %q must be %d bytes in base64url without padding", name, size)
	}
	return raw, nil
}
