package opentrust

import (
	"errors"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
	"github.com/trace-attest/trace/result"
)

// The codes of a signature that does not count.
const (
	CodeUnsigned         result.Code = "opentrust_unsigned"
	CodeAltered          result.Code = "opentrust_altered"
	CodeSignatureInvalid result.Code = "opentrust_signature_invalid"
	CodeKeyUnknown       result.Code = "opentrust_key_unknown"
	CodeKeyNotYetValid   result.Code = "opentrust_key_not_yet_valid"
	CodeKeyExpired       result.Code = "opentrust_key_expired"
	CodeKeyRotated       result.Code = "opentrust_key_rotated"
	CodeKeyRevoked       result.Code = "opentrust_key_revoked"
)

const (
	// RotationGrace is how long passports outlive the rotation of their key.
	RotationGrace = 90 * 24 * time.Hour
	// ClockSkew is how far another party's clock may be ahead of ours.
	ClockSkew = time.Minute
)

// A Key is the Ed25519 key of a registry, a reviewer or an operator.
type Key struct {
	ID     string
	Public keys.Public
	// Owner is the reviewer or operator to whom the key is registered, or "".
	Owner            string
	Rotated, Revoked bool
	// Each time is zero if the key set gives none.
	CreatedAt, ExpiresAt, RotatedAt time.Time
}

// A KeySet holds the keys of one role. Keep those of the registry, of reviewers
// and of operators in sets of their own. A nil set knows no key.
type KeySet struct{ byID map[string]Key }

// Find returns the key with the given id.
func (s *KeySet) Find(id string) (Key, error) {
	if s != nil {
		if key, ok := s.byID[id]; ok {
			return key, nil
		}
	}
	return Key{}, result.Refuse(CodeKeyUnknown, "it names the key %s, which is not among the trusted keys", text.Quote(id))
}

// ValidAt reports why the key does not count at a time, if it does not. It
// counts for grace after its rotation. A registry drops a key RotationGrace
// after rotating it, so only that much grace covers a rotation without a date.
func (k Key) ValidAt(at time.Time, grace time.Duration) error {
	switch {
	case k.Revoked:
		return result.Refuse(CodeKeyRevoked, "the key %s is revoked", text.Quote(k.ID))
	case at.Add(ClockSkew).Before(k.CreatedAt):
		return result.Refuse(CodeKeyNotYetValid, "the key %s was made at %s, after %s", text.Quote(k.ID), stamp(k.CreatedAt), stamp(at))
	case !k.ExpiresAt.IsZero() && at.After(k.ExpiresAt):
		return result.Refuse(CodeKeyExpired, "the key %s expired at %s", text.Quote(k.ID), stamp(k.ExpiresAt))
	case !k.RotatedAt.IsZero() && at.After(k.RotatedAt.Add(grace)):
		return result.Refuse(CodeKeyRotated, "the key %s was rotated out at %s", text.Quote(k.ID), stamp(k.RotatedAt))
	case k.Rotated && k.RotatedAt.IsZero() && grace < RotationGrace:
		return result.Refuse(CodeKeyRotated, `the key %s was rotated out, and the key set gives no "rotated_at"`, text.Quote(k.ID))
	}
	return nil
}

// Verify checks the key's signature over message, whatever the time.
func (k Key) Verify(message, signature []byte) error {
	if k.Public.Verify(message, signature) != nil {
		return result.Refuse(CodeSignatureInvalid, "the signature is not by the key %s, or the content has changed", text.Quote(k.ID))
	}
	return nil
}

// BelongsTo reports whether the key is registered to someone. Neither GitHub
// handles nor domains tell cases apart.
func (k Key) BelongsTo(identity string) bool {
	return k.Owner != "" && strings.EqualFold(k.Owner, identity)
}

// registrySigner returns the key with which the registry signed a hash's text,
// or its raw bytes if orRaw is set.
func (s *KeySet) registrySigner(block signed.Block, hash digest.Digest, orRaw bool) (Key, error) {
	if block.Hash == "" {
		return Key{}, errors.New(`its signature has no "payload_hash"`)
	}
	if hash != block.Hash {
		return Key{}, result.Refuse(CodeAltered, "it hashes to %s, and its signature is for %s; it was changed after signing", hash.Short(), block.Hash.Short())
	}
	key, err := s.Find(block.KeyID)
	if err != nil {
		return key, err
	}
	if err = key.Verify([]byte(hash), block.Signature); err != nil && orRaw {
		err = key.Verify(hash.Sum(), block.Signature)
	}
	return key, err
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
