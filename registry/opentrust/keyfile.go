package opentrust

import (
	"cmp"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
)

// LoadKeys reads a file with ParseKeys.
func LoadKeys(path string) (*KeySet, error) { return input.Load(path, limits.Key, ParseKeys) }

// ParseKeys reads a key set, {"keys": [...]}, in any of the spellings of the
// specification and the registry. Those that one entry uses must agree.
func ParseKeys(data []byte) (*KeySet, error) {
	document, err := signed.Parse(data, limits.Key)
	if err != nil {
		return nil, err
	}
	set := &KeySet{map[string]Key{}}
	if err := shape.Open(shape.Required("keys", shape.List(set.add)))(document); err != nil {
		return nil, err
	}
	if len(set.byID) == 0 {
		return nil, errors.New("it holds no key")
	}
	return set, nil
}

type keyEntry struct {
	KeyID     string    `json:"key_id"`
	Kid       string    `json:"kid"`
	X         string    `json:"x"`
	Raw       string    `json:"public_key"`
	DER       string    `json:"public_key_der_b64"`
	Operator  string    `json:"public_key_b64"`
	Owner     string    `json:"owner"`
	Status    string    `json:"status"`
	CreatedAt time.Time `json:"created_at"`
	ExpiresAt time.Time `json:"expires_at"`
	RotatedAt time.Time `json:"rotated_at"`
	RevokedAt time.Time `json:"revoked_at"`
}

func checkKeyEntry(v strictjson.Value) error {
	date := shape.Nullable(shape.Time)
	for name := range v.Members() {
		// Other members are let through, but a misspelt date would keep a key alive.
		if hint := text.Suggest(name.Text(), []string{"expires_at", "rotated_at", "revoked_at", "status", "owner"}); hint != "" && !name.Is("created_at") {
			return strictjson.Within(name.Text(), errors.New("unknown member"+hint))
		}
	}
	return shape.Open(
		shape.Optional("algorithm", shape.Enum("ed25519", "Ed25519")),
		shape.Optional("crv", shape.Enum("Ed25519")),
		shape.Optional("owner", shape.NonEmpty),
		shape.Optional("status", shape.Enum("active", "rotated", "retired", "revoked")),
		shape.Optional("created_at", date), shape.Optional("expires_at", date),
		shape.Optional("rotated_at", date), shape.Optional("revoked_at", date),
	)(v)
}

func (s *KeySet) add(v strictjson.Value) error {
	var e keyEntry
	if err := cmp.Or(checkKeyEntry(v), v.Decode(&e)); err != nil {
		return err
	}
	id := cmp.Or(e.KeyID, e.Kid)
	if id == "" || id != cmp.Or(e.Kid, id) {
		return errors.New(`want a "key_id" or a "kid", and the same in both`)
	}
	if _, taken := s.byID[id]; taken {
		return fmt.Errorf("a second key has the id %s; keep one", text.Quote(id))
	}
	public, err := e.public()
	s.byID[id] = Key{
		ID: id, Public: public, Owner: cmp.Or(e.Owner, ownerOf(id)),
		Rotated:   e.Status == "rotated" || e.Status == "retired" || !e.RotatedAt.IsZero(),
		Revoked:   e.Status == "revoked" || !e.RevokedAt.IsZero(),
		CreatedAt: e.CreatedAt, ExpiresAt: e.ExpiresAt, RotatedAt: e.RotatedAt,
	}
	return err
}

func (e *keyEntry) public() (keys.Public, error) {
	var found []keys.Public
	for _, encoded := range []string{e.X, e.Raw, e.DER, e.Operator} {
		if encoded == "" {
			continue
		}
		key, err := decodeKey(encoded)
		if err != nil {
			return key, err
		}
		found = append(found, key)
	}
	if found = slices.Compact(found); len(found) != 1 {
		return keys.Public{}, errors.New(`want one key under "x", "public_key", "public_key_der_b64" or "public_key_b64", and the same in each`)
	}
	return found[0], nil
}

// decodeKey reads 32 bytes or a SubjectPublicKeyInfo, in either base64 alphabet.
func decodeKey(encoded string) (keys.Public, error) {
	data, err := base64.RawURLEncoding.DecodeString(strings.NewReplacer("+", "-", "/", "_", "=", "").Replace(encoded))
	if err == nil && len(data) == ed25519.PublicKeySize {
		return keys.FromRaw(keys.EdDSA, data)
	}
	parsed, _ := x509.ParsePKIXPublicKey(data) // nil is refused below
	if key, ok := parsed.(ed25519.PublicKey); ok && err == nil {
		return keys.FromCrypto(key)
	}
	return keys.Public{}, fmt.Errorf("found %s, want an Ed25519 public key in base64", text.Quote(encoded))
}

// ownerOf reads the identity from an id that a registry gave: "acme-2026-v1".
func ownerOf(id string) string {
	words := strings.Split(id, "-")
	if len(words) < 3 {
		return ""
	}
	year, serial := words[len(words)-2], strings.TrimPrefix(words[len(words)-1], "v")
	if _, err := strconv.ParseUint(year+serial, 10, 64); err != nil || len(year) != 4 {
		return ""
	}
	return strings.Join(words[:len(words)-2], "-")
}
