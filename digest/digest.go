// Package digest handles hashes in TRACE's notation, such as "sha256:9f86…".
package digest

import (
	"crypto/sha256"
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"io"
	"strings"

	"github.com/trace-attest/trace/internal/text"
)

// A Digest is an algorithm's name, a colon, and the hash in lower-case hex.
type Digest string

// Syntax describes a valid Digest, for messages.
const Syntax = "sha256: and 64, or sha384: and 96 lower-case hex digits"

const prefix256, prefix384 = "sha256:", "sha384:"

// Of returns the SHA-256 of data.
func Of(data []byte) Digest {
	sum := sha256.Sum256(data)
	return FromSum(sum[:])
}

// OfReader returns the SHA-256 of all that r holds.
func OfReader(r io.Reader) (Digest, error) {
	hash := sha256.New()
	if _, err := io.Copy(hash, r); err != nil {
		return "", err
	}
	return FromSum(hash.Sum(nil)), nil
}

// FromSum writes a finished SHA-256 or SHA-384 hash as a Digest. A sum of any
// other length gives one that is not Valid.
func FromSum(sum []byte) Digest {
	prefix := prefix256
	if len(sum) == sha512.Size384 {
		prefix = prefix384
	}
	return Digest(hex.AppendEncode(append(make([]byte, 0, 128), prefix...), sum))
}

// Parse reads a digest as a person may paste it: in either case, and with or
// without the algorithm's name.
func Parse(s string) (Digest, error) {
	d := Digest(strings.ToLower(strings.TrimSpace(s)))
	if sum, err := hex.DecodeString(string(d)); err == nil {
		d = FromSum(sum)
	}
	if !d.Valid() {
		return "", fmt.Errorf("found %s, want %s", text.Quote(s), Syntax)
	}
	return d, nil
}

// Valid reports whether d follows Syntax.
func (d Digest) Valid() bool {
	digits := d.Hex()
	if strings.TrimLeft(digits, "0123456789abcdef") != "" {
		return false
	}
	return len(digits) == 2*sha256.Size && strings.HasPrefix(string(d), prefix256) ||
		len(digits) == 2*sha512.Size384 && strings.HasPrefix(string(d), prefix384)
}

// Hex returns the digits without the algorithm's name.
func (d Digest) Hex() string {
	_, digits, _ := strings.Cut(string(d), ":")
	return digits
}

// Sum returns the hash as bytes, or nil if d is not Valid.
func (d Digest) Sum() []byte {
	if !d.Valid() {
		return nil
	}
	sum, _ := hex.DecodeString(d.Hex())
	return sum
}

// Short returns the start of d, enough for a person to tell digests apart.
func (d Digest) Short() string { return text.Shorten(string(d), len(prefix256)+12) }
