package appraisal

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/yamlfile"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
)

// trustFileVersion is the version of the trust file's format.
const trustFileVersion = 1

type trustFile struct {
	Version      int      `yaml:"version"`
	Keys         []string `yaml:"keys"`
	Policies     []string `yaml:"policies"`
	Profile      string   `yaml:"profile"`
	MaxAge       string   `yaml:"max_age"`
	RequireLevel int      `yaml:"require_level"`

	Hardware  hardwareSection   `yaml:",inline"`
	Ledger    ledgerSection     `yaml:",inline"`
	OATR      *oatrSection      `yaml:"oatr"`
	OAP       *oapSection       `yaml:"oap"`
	OpenTrust *openTrustSection `yaml:"opentrust"`
}

// LoadTrust reads a trust file, and the files that it names. Their paths are
// relative to it.
func LoadTrust(path string) (Trust, error) {
	return input.Load(path, limits.Settings, func(data []byte) (Trust, error) {
		file := trustFile{Version: trustFileVersion}
		if err := yamlfile.Decode(data, &file); err != nil {
			return Trust{}, err
		}
		trust := Trust{FileDigest: digest.Of(data)}
		err := file.load(filepath.Dir(path), &trust)
		return trust, err
	})
}

func (f *trustFile) load(dir string, trust *Trust) error {
	if f.Version != trustFileVersion {
		return fmt.Errorf("found version %d, and this program reads version %d; upgrade it", f.Version, trustFileVersion)
	}
	trust.Profile, trust.RequireLevel = record.Profile(f.Profile), f.RequireLevel
	err := errors.Join(
		input.Named("keys", f.loadKeys(dir, trust)),
		input.Named("policies", f.loadPolicies(dir, trust)),
		input.Named("max_age", f.loadMaxAge(trust)),
		f.Hardware.load(dir, trust),
		f.Ledger.load(dir, trust),
		input.Named("oatr", f.OATR.load(dir, trust)),
		input.Named("oap", f.OAP.load(dir, trust)),
		input.Named("opentrust", f.OpenTrust.load(dir, trust)),
	)
	if err != nil {
		return err
	}
	return trust.validate()
}

func (f *trustFile) loadKeys(dir string, trust *Trust) error {
	for _, entry := range f.Keys {
		key, err := keyEntry(dir, entry)
		if err != nil {
			return err
		}
		trust.Keys = append(trust.Keys, key)
	}
	return nil
}

// keyEntry reads a key that a trust file gives: a path, or a JWK or PEM in place.
func keyEntry(dir, entry string) (keys.Public, error) {
	if strings.HasPrefix(entry, "{") || strings.HasPrefix(entry, "-----BEGIN") {
		return keys.Parse([]byte(entry))
	}
	return keys.Load(yamlfile.Resolve(dir, entry))
}

func (f *trustFile) loadPolicies(dir string, trust *Trust) error {
	for _, entry := range f.Policies {
		if !isHash(entry) {
			entry = yamlfile.Resolve(dir, entry)
		}
		if err := trust.AddPolicy(entry); err != nil {
			return err
		}
	}
	return nil
}

func (f *trustFile) loadMaxAge(trust *Trust) (err error) {
	if f.MaxAge != "" {
		trust.MaxAge, err = ParseMaxAge(f.MaxAge)
	}
	return err
}
