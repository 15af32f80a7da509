// Package b64 is base64url without padding, read so that each value has one
// spelling: a signed document must not have a twin that also verifies.
package b64

import (
	"encoding/base64"
	"errors"
	"strings"
)

var errSyntax = errors.New("not base64url without padding")

var strict = base64.RawURLEncoding.Strict()

// Encode returns data in base64url without padding.
func Encode(data []byte) string { return strict.EncodeToString(data) }

// Decode accepts only what Encode writes.
func Decode(s string) ([]byte, error) {
	data, err := strict.DecodeString(s)
	// The standard library skips line breaks, even in strict mode.
	if err != nil || strings.ContainsAny(s, "\r\n") {
		return nil, errSyntax
	}
	return data, nil
}
