package appraisal

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/yamlfile"
	"github.com/trace-attest/trace/registry/oap"
)

// OAPTrust holds what the auditor trusts about OAP.
type OAPTrust struct {
	// Keys may sign decisions. Without any, the oap check is a skip at best.
	Keys oap.KeySet
	// Passports, if any, are the digests of the only ones that may allow a call.
	Passports []digest.Digest
	// Tools maps a tool's name to the pack whose decision its calls must have,
	// whatever the session declares.
	Tools map[string]string
}

// oapSection is the trust file's oap key.
type oapSection struct {
	Keys      []string          `yaml:"keys"`
	OwnerKeys map[string]string `yaml:"owner_keys"`
	Passports []string          `yaml:"passports"`
	Tools     map[string]string `yaml:"tools"`
}

// load accepts a nil section.
func (s *oapSection) load(dir string, trust *Trust) error {
	switch {
	case s == nil:
		return nil
	case len(s.Keys)+len(s.OwnerKeys) == 0:
		return errors.New(`name the signers of decisions in "keys" or "owner_keys"`)
	case s.Passports != nil && len(s.Passports) == 0, s.Tools != nil && len(s.Tools) == 0:
		return errors.New(`"passports" or "tools" is empty; fill it, or remove the line`)
	}
	t := &trust.OAP
	t.Keys, t.Tools = oap.KeySet{}, s.Tools
	var problems []error
	for _, path := range s.Keys {
		problems = append(problems, input.Named("keys", t.Keys.Load(yamlfile.Resolve(dir, path), "")))
	}
	for _, domain := range slices.Sorted(maps.Keys(s.OwnerKeys)) {
		err := errors.New("a domain is empty")
		if domain != "" {
			err = t.Keys.Load(yamlfile.Resolve(dir, s.OwnerKeys[domain]), domain)
		}
		problems = append(problems, input.Named("owner_keys", err))
	}
	for _, entry := range s.Passports {
		hash, err := passportEntry(dir, entry)
		t.Passports, problems = append(t.Passports, hash), append(problems, input.Named("passports", err))
	}
	for tool, pack := range s.Tools {
		if tool == "" || pack == "" {
			problems = append(problems, fmt.Errorf("tools: found %q: %q, want a tool's name and a pack's id", tool, pack))
		}
	}
	return errors.Join(problems...)
}

// passportEntry reads a passport's digest, or takes that of the file it names.
func passportEntry(dir, entry string) (digest.Digest, error) {
	if isHash(entry) {
		return digest.Parse(entry)
	}
	passport, err := oap.LoadPassport(yamlfile.Resolve(dir, entry))
	if err != nil {
		return "", err
	}
	return passport.Digest(), nil
}
