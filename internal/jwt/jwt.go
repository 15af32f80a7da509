// Package jwt reads and writes compact JSON Web Tokens, on the project's own
// JSON reader and key type. What the claims must say is for the caller.
package jwt

import (
	"errors"
	"fmt"
	"strings"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
)

// ErrAlgorithm is the error for a header that names another algorithm than the key's.
var ErrAlgorithm = errors.New("the algorithm does not fit the key")

// A Token is well formed, and not yet verified.
type Token struct {
	Header, Claims strictjson.Value
	// Signed is the text that Signature covers.
	Signed    string
	Signature []byte
}

// Parse splits and decodes a token.
func Parse(compact string) (Token, error) {
	if len(compact) > limits.Token {
		return Token{}, fmt.Errorf("the token is %w", &limits.SizeError{Limit: limits.Token})
	}
	if dots := strings.Count(compact, "."); dots != 2 {
		return Token{}, fmt.Errorf("found %s, want a JWT's three, separated by dots", text.Count(dots+1, "part"))
	}
	header, rest, _ := strings.Cut(compact, ".")
	claims, signature, _ := strings.Cut(rest, ".")
	t := Token{Signed: compact[:len(header)+1+len(claims)]}
	var err error
	if t.Header, err = object(header); err != nil {
		return Token{}, fmt.Errorf("the token's header: %w", err)
	}
	if t.Header.Get("crit").Exists() {
		return Token{}, errors.New(`the token's header has "crit", and no extension is understood here`)
	}
	if t.Claims, err = object(claims); err != nil {
		return Token{}, fmt.Errorf("the token's claims: %w", err)
	}
	if t.Signature, err = b64.Decode(signature); err != nil {
		return Token{}, fmt.Errorf("the token's signature: %w", err)
	}
	return t, nil
}

func object(part string) (strictjson.Value, error) {
	data, err := b64.Decode(part)
	if err != nil {
		return strictjson.Value{}, err
	}
	v, err := strictjson.Parse(data)
	if err == nil && v.Kind() != strictjson.Object {
		err = shape.Mismatch(v, string(strictjson.Object))
	}
	return v, err
}

// Verify returns nil if key signed the token. The key decides the algorithm;
// the header only has to agree.
func (t Token) Verify(key keys.Public) error {
	if alg := t.Header.Get("alg"); !alg.Is(string(key.Algorithm())) {
		return fmt.Errorf("%w: found %s, want %s", ErrAlgorithm, text.Quote(alg.Text()), key.Algorithm())
	}
	return key.Verify([]byte(t.Signed), t.Signature)
}

// Sign returns a token. header and claims are structs; alg is added to header.
func Sign(header, claims any, signer *keys.Signer) (string, error) {
	head, headErr := strictjson.Marshal(header)
	body, bodyErr := strictjson.Marshal(claims)
	if err := errors.Join(headErr, bodyErr); err != nil {
		return "", err
	}
	head = head.With("alg", strictjson.Quote(string(signer.Public().Algorithm())))
	signed := b64.Encode(head.Bytes()) + "." + b64.Encode(body.Bytes())
	signature, err := signer.Sign([]byte(signed))
	if err != nil {
		return "", err
	}
	return signed + "." + b64.Encode(signature), nil
}
