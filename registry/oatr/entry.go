package oatr

import (
	"crypto/elliptic"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
)

// Status is the standing of an issuer or a key.
type Status string

// The statuses. Only an issuer is Suspended, and only a key Deprecated.
const (
	Active     Status = "active"
	Suspended  Status = "suspended"
	Deprecated Status = "deprecated"
	Revoked    Status = "revoked"
)

// The registry's names for algorithms.
const (
	algorithmEd25519 = "Ed25519"
	algorithmP256    = "ECDSA-P256"
)

// An Entry is what the registry lists about one issuer.
type Entry struct {
	IssuerID        string       `json:"issuer_id"`
	DisplayName     string       `json:"display_name"`
	Website         string       `json:"website"`
	SecurityContact string       `json:"security_contact"`
	Status          Status       `json:"status"`
	AddedAt         time.Time    `json:"added_at"`
	LastVerified    time.Time    `json:"last_verified"`
	Keys            []Key        `json:"public_keys"`
	Capabilities    Capabilities `json:"capabilities"`
}

// Capabilities are an issuer's word about itself, unless Verified.
type Capabilities struct {
	SupervisionModel  string `json:"supervision_model"`
	AuditLogging      bool   `json:"audit_logging"`
	ImmutableAudit    bool   `json:"immutable_audit"`
	AttestationFormat string `json:"attestation_format"`
	// MaxLifetime is that of a token, in seconds. Zero declares none.
	MaxLifetime int64 `json:"max_attestation_ttl_seconds"`
	// Verified means that the registry's auditors have confirmed the rest.
	Verified bool `json:"capabilities_verified"`
}

// A Key is one of an issuer's keys, as the registry lists it.
type Key struct {
	ID string `json:"kid"`
	// Algorithm is "Ed25519" or "ECDSA-P256".
	Algorithm    string     `json:"algorithm"`
	PublicKey    string     `json:"public_key"`
	Status       Status     `json:"status"`
	IssuedAt     time.Time  `json:"issued_at"`
	ExpiresAt    time.Time  `json:"expires_at"`
	DeprecatedAt *time.Time `json:"deprecated_at"`
	RevokedAt    *time.Time `json:"revoked_at"`
}

// NewKey returns the listing of an active Ed25519 or P-256 key.
func NewKey(id string, public keys.Public, issued, expires time.Time) (Key, error) {
	key := Key{ID: id, Algorithm: algorithmEd25519, PublicKey: b64.Encode(public.Raw()), Status: Active, IssuedAt: issued, ExpiresAt: expires}
	switch public.Algorithm() {
	case keys.EdDSA:
	case keys.ES256:
		key.Algorithm = algorithmP256
	default:
		return Key{}, fmt.Errorf("found the algorithm %s, and OATR lists only EdDSA and ES256 keys", public.Algorithm())
	}
	return key, key.checkLife()
}

func (k *Key) checkLife() error {
	// The further day is for issuers who count two years as 731 days.
	if !k.ExpiresAt.After(k.IssuedAt) || k.ExpiresAt.After(k.IssuedAt.AddDate(2, 0, 1)) {
		return fmt.Errorf("the key runs from %s to %s, and must expire within two years of its issue", stamp(k.IssuedAt), stamp(k.ExpiresAt))
	}
	return nil
}

// CheckIssuerID returns nil for an id that the registry can list.
func CheckIssuerID(id string) error {
	if !isIssuerID(id) {
		return fmt.Errorf("found %s, want %s", text.Quote(id), issuerIDSyntax)
	}
	return nil
}

const issuerIDSyntax = "an issuer id of lower-case letters, digits and inner hyphens, such as acme-runtime"

func isIssuerID(s string) bool {
	foreign := func(r rune) bool { return r != '-' && (r < 'a' || r > 'z') && (r < '0' || r > '9') }
	return len(s) >= 2 && s[0] != '-' && s[len(s)-1] != '-' && !strings.ContainsFunc(s, foreign)
}

// decodeKey reads a public_key. OATR gives P-256 keys no encoding, so a SEC 1
// point of either form will do, and so will a SubjectPublicKeyInfo.
func decodeKey(algorithm, encoded string) (keys.Public, error) {
	raw, err := b64.Decode(encoded)
	switch {
	case err != nil:
		return keys.Public{}, err
	case algorithm == algorithmEd25519:
		return keys.FromRaw(keys.EdDSA, raw)
	}
	if x, y := elliptic.UnmarshalCompressed(elliptic.P256(), raw); x != nil {
		raw = slices.Concat([]byte{4}, x.FillBytes(make([]byte, 32)), y.FillBytes(make([]byte, 32)))
	}
	info, err := x509.ParsePKIXPublicKey(raw)
	if err != nil {
		return keys.FromRaw(keys.ES256, raw)
	}
	if key, err := keys.FromCrypto(info); err == nil && key.Algorithm() == keys.ES256 {
		return key, nil
	}
	return keys.Public{}, errors.New("the key is not on P-256")
}
