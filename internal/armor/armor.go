// Package armor reads binary data that a person or a service wrote as text.
package armor

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
)

// Decode reads hex, or base64 in either alphabet, with any white space. It
// returns nil for anything else.
func Decode(text []byte) []byte {
	digits := make([]byte, 0, len(text))
	for word := range bytes.FieldsSeq(text) {
		digits = append(digits, word...)
	}
	if data, err := hex.AppendDecode(nil, bytes.TrimPrefix(digits, []byte("0x"))); err == nil {
		return data
	}
	for _, encoding := range []*base64.Encoding{base64.RawStdEncoding, base64.RawURLEncoding} {
		if data, err := encoding.AppendDecode(nil, bytes.TrimRight(digits, "=")); err == nil {
			return data
		}
	}
	return nil
}
