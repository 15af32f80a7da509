package oatr

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
)

// A Publisher signs a private registry, for a fleet of one's own or for tests.
type Publisher struct {
	RegistryID string
	// Root is an Ed25519 key. Its thumbprint is its kid.
	Root *keys.Signer
}

type signatureBlock struct {
	Algorithm string `json:"algorithm"`
	KeyID     string `json:"kid"`
	Value     string `json:"value"`
}

type publication struct {
	SchemaVersion string    `json:"schema_version"`
	RegistryID    string    `json:"registry_id"`
	GeneratedAt   time.Time `json:"generated_at"`
	ExpiresAt     time.Time `json:"expires_at"`
}

// RootKeys returns the root-keys.json for verifiers to pin, valid from now on.
func (p Publisher) RootKeys(now time.Time) ([]byte, error) {
	if p.RegistryID == "" || p.Root == nil || p.Root.Public().Algorithm() != keys.EdDSA {
		return nil, errors.New("a registry needs an id and an Ed25519 root key")
	}
	public := p.Root.Public()
	file, err := strictjson.Marshal(rootKeysFile{schemaVersion, p.RegistryID, stamp(now), []rootKey{{
		ID: public.String(), Algorithm: algorithmEd25519, PublicKey: b64.Encode(public.Raw()), Status: Active,
		NotBefore: now.Add(-ClockSkew).UTC().Truncate(time.Second),
	}}})
	if err != nil {
		return nil, err
	}
	return file.Indented(), nil
}

// Publish signs a manifest of the entries, each given as JSON, and an empty
// revocation list: to revoke, change a status in an entry. An odd entry is an error.
func (p Publisher) Publish(entries [][]byte, now time.Time, window time.Duration) (Files, error) {
	pinned, err := p.RootKeys(now)
	if err != nil {
		return Files{}, err
	}
	listed := make([]strictjson.Value, len(entries))
	for i, entry := range entries {
		if listed[i], err = strictjson.ParseFile(entry); err != nil {
			return Files{}, fmt.Errorf("entry %d: %w", i, err)
		}
	}
	now = now.UTC().Truncate(time.Millisecond)
	head := publication{schemaVersion, p.RegistryID, now, now.Add(window)}
	manifest, manifestErr := p.sign(struct {
		publication
		Entries []strictjson.Value `json:"entries"`
	}{head, listed})
	revocations, revocationsErr := p.sign(struct {
		publication
		Keys    []json.RawMessage `json:"revoked_keys"`
		Issuers []json.RawMessage `json:"revoked_issuers"`
	}{publication: head})
	if err := errors.Join(manifestErr, revocationsErr); err != nil {
		return Files{}, err
	}
	files := Files{manifest, revocations}
	if err := readBack(files, pinned); err != nil {
		return Files{}, err
	}
	return files, nil
}

func (p Publisher) sign(content any) ([]byte, error) {
	document, err := strictjson.Marshal(content)
	if err != nil {
		return nil, err
	}
	canonical, err := document.Canonical()
	if err != nil {
		return nil, err
	}
	signature, err := p.Root.Sign(canonical)
	if err != nil {
		return nil, err
	}
	block, err := strictjson.Marshal(signatureBlock{algorithmEd25519, p.Root.Public().String(), b64.Encode(signature)})
	return append(document.With("signature", block).Bytes(), '\n'), err
}

// readBack holds new files to all that a verifier will ask of them.
func readBack(files Files, pinned []byte) error {
	roots, err := ParseRootKeys(pinned)
	if err != nil {
		return err
	}
	registry, err := Open(files, roots)
	if err != nil {
		return err
	}
	return errors.Join(registry.problems...)
}
