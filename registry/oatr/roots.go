package oatr

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// RootKeys are the pinned keys that sign one registry. Their file is unsigned,
// so it must come by a way that the caller trusts. The zero value trusts nothing.
type RootKeys struct {
	registryID string
	byID       map[string]rootKey
}

type rootKeysFile struct {
	SchemaVersion string    `json:"schema_version"`
	RegistryID    string    `json:"registry_id"`
	GeneratedAt   string    `json:"generated_at"`
	Keys          []rootKey `json:"keys"`
}

type rootKey struct {
	ID        string     `json:"kid"`
	Algorithm string     `json:"algorithm"`
	PublicKey string     `json:"public_key"`
	Status    Status     `json:"status"`
	NotBefore time.Time  `json:"not_before"`
	NotAfter  *time.Time `json:"not_after"`

	public keys.Public
}

// retired is the status of a root key that signs no more.
const retired Status = "retired"

// LoadRootKeys reads a root-keys.json.
func LoadRootKeys(path string) (RootKeys, error) { return input.Load(path, limits.Key, ParseRootKeys) }

// ParseRootKeys reads the content of a root-keys.json. As these are the
// caller's own anchors, one odd key is an error.
func ParseRootKeys(data []byte) (RootKeys, error) {
	document, err := strictjson.ParseFile(data)
	if err != nil {
		return RootKeys{}, err
	}
	var file rootKeysFile
	if err := decode(document, rootKeysRule(), &file); err != nil {
		return RootKeys{}, err
	}
	if len(file.Keys) == 0 {
		return RootKeys{}, errors.New("it lists no key")
	}
	roots := RootKeys{file.RegistryID, map[string]rootKey{}}
	for i, key := range file.Keys {
		if _, taken := roots.byID[key.ID]; taken {
			return RootKeys{}, fmt.Errorf("at /keys/%d: the kid %s is listed twice; keep one", i, text.Quote(key.ID))
		}
		if key.public, err = decodeKey(key.Algorithm, key.PublicKey); err != nil {
			return RootKeys{}, fmt.Errorf("at /keys/%d/public_key: %w", i, err)
		}
		roots.byID[key.ID] = key
	}
	return roots, nil
}

func rootKeysRule() shape.Rule {
	return shape.Open(
		shape.Required("keys", shape.List(shape.Open(
			shape.Required("kid", shape.NonEmpty),
			shape.Required("algorithm", shape.Enum(algorithmEd25519)),
			shape.Required("public_key", shape.String),
			shape.Required("status", shape.Enum(Active, retired)),
			shape.Required("not_before", shape.Time),
			shape.Required("not_after", shape.Nullable(shape.Time)),
		))),
		shape.Required("schema_version", versionRule()),
		shape.Required("registry_id", shape.NonEmpty),
	)
}

func versionRule() shape.Rule {
	return shape.Match("a version 1, such as "+schemaVersion, func(s string) bool { return strings.HasPrefix(s, "1.") })
}

// decode fills a struct from a value that fits rule.
func decode(v strictjson.Value, rule shape.Rule, into any) error {
	if err := rule(v); err != nil {
		return err
	}
	return v.Decode(into)
}

func (r RootKeys) find(id string) (rootKey, error) {
	key, known := r.byID[id]
	switch {
	case !known:
		return key, result.Refuse(CodeRootUnknown, "signed by the root key %s, which you have not pinned", text.Quote(id))
	case key.Status == retired:
		return key, result.Refuse(CodeRootRetired, "signed by the root key %s, which is retired", text.Quote(id))
	}
	return key, nil
}

func (k *rootKey) inForce(now time.Time) error {
	switch {
	case now.Before(k.NotBefore):
		return result.Refuse(CodeRootNotYetValid, "the root key %s is not valid before %s", text.Quote(k.ID), stamp(k.NotBefore))
	case k.NotAfter != nil && now.After(*k.NotAfter):
		return result.Refuse(CodeRootExpired, "the root key %s expired at %s", text.Quote(k.ID), stamp(*k.NotAfter))
	}
	return nil
}
