// Package opentrustfiles holds the OpenTrust settings that the agent's config,
// the trust file and the verifier's flags have in common.
package opentrustfiles

import (
	"fmt"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/internal/yamlfile"
	"github.com/trace-attest/trace/registry/opentrust"
)

// Settings say whose signatures count, and how good a tool must be. A pointer
// tells a setting that is left out from one that is empty, which is an error.
type Settings struct {
	Keys         *string  `yaml:"keys"`
	ReviewerKeys *string  `yaml:"reviewer_keys"`
	Revocations  *string  `yaml:"revocations"`
	MinStatus    *string  `yaml:"min_status"`
	Variants     []string `yaml:"variants"`
}

// Loaded is Settings with the key files read.
type Loaded struct {
	Keys     *opentrust.KeySet
	Rules    opentrust.Rules
	Variants opentrust.Variants
	// ListFile is the path of the revocation list, or "".
	ListFile string
}

// Load reads the settings, whose paths are relative to dir.
func (s Settings) Load(dir string) (l Loaded, err error) {
	if l.Keys, err = loadKeys(dir, "keys", s.Keys); err != nil {
		return l, err
	}
	if l.Rules.Reviewers, err = loadKeys(dir, "reviewer_keys", s.ReviewerKeys); err != nil {
		return l, err
	}
	if l.ListFile, err = Path(dir, "revocations", s.Revocations); err != nil {
		return l, err
	}
	if s.MinStatus != nil {
		if l.Rules.MinStatus, err = opentrust.ParseMinimum(*s.MinStatus); err != nil {
			return l, input.Named("min_status", err)
		}
	}
	for _, variant := range s.Variants {
		switch variant {
		case "raw-digest":
			l.Variants.RawDigest = true
		case "top-level":
			l.Variants.TopLevel = true
		default:
			return l, fmt.Errorf("variants: found %s, want raw-digest or top-level", text.Quote(variant))
		}
	}
	return l, nil
}

// Text returns a setting's value, or "" if it is left out.
func Text(name string, setting *string) (string, error) {
	if setting == nil {
		return "", nil
	}
	if *setting == "" {
		return "", fmt.Errorf("%s is empty; give it a value, or leave it out", name)
	}
	return *setting, nil
}

// Path is Text for a path that is relative to dir.
func Path(dir, name string, setting *string) (string, error) {
	path, err := Text(name, setting)
	return yamlfile.Resolve(dir, path), err
}

func loadKeys(dir, name string, setting *string) (*opentrust.KeySet, error) {
	path, err := Path(dir, name, setting)
	if path == "" {
		return nil, err
	}
	set, err := opentrust.LoadKeys(path)
	return set, input.Named(name, err)
}
