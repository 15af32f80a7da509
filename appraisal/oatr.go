package appraisal

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/internal/yamlfile"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

// OATRTrust names the issuers whose word establishes a record's signer. Once
// any of it is set, a record without such a token is rejected.
type OATRTrust struct {
	Registry *oatr.Registry
	// Issuers must name at least one: to be registered is not to be trusted.
	Issuers []string
	// Audience, if set, must be the token's.
	Audience string
	// RequireAudited admits only an issuer whose capabilities the registry has verified.
	RequireAudited bool
}

// oatrSection is the trust file's oatr key.
type oatrSection struct {
	Registry       string   `yaml:"registry"`
	RootKeys       string   `yaml:"root_keys"`
	Issuers        []string `yaml:"issuers"`
	Audience       *string  `yaml:"audience"`
	RequireAudited bool     `yaml:"require_audited"`
}

// load accepts a nil section.
func (s *oatrSection) load(dir string, trust *Trust) error {
	switch {
	case s == nil:
		return nil
	case s.Registry == "":
		return errors.New("missing registry: the folder that holds manifest.json and revocations.json")
	case s.RootKeys == "":
		return errors.New("missing root_keys: the file that pins the registry's root keys")
	case len(s.Issuers) == 0:
		return errors.New("missing issuers: the ids of those who may vouch for a record")
	case s.Audience != nil && *s.Audience == "":
		return errors.New("audience is empty; give it a value, or leave it out")
	}
	for _, id := range s.Issuers {
		if err := oatr.CheckIssuerID(id); err != nil {
			return input.Named("issuers", err)
		}
	}
	roots, err := oatr.LoadRootKeys(yamlfile.Resolve(dir, s.RootKeys))
	if err != nil {
		return input.Named("root_keys", err)
	}
	trust.OATR = OATRTrust{Issuers: s.Issuers, RequireAudited: s.RequireAudited}
	if s.Audience != nil {
		trust.OATR.Audience = *s.Audience
	}
	trust.OATR.Registry, err = oatr.Load(yamlfile.Resolve(dir, s.Registry), roots)
	return input.Named("registry", err)
}

func (a *audit) appraiseOATR() oatrFindings {
	if t := &a.trust.OATR; t.Registry == nil && len(t.Issuers) == 0 && t.Audience == "" && !t.RequireAudited {
		return oatrFindings{}
	}
	found, err := a.findOATRToken()
	if err != nil {
		return oatrFindings{check: result.Failed(CheckOATR, err)}
	}
	detail := text.Quote(found.Issuer) + " vouched for this record at " + time.Unix(found.IssuedAt, 0).UTC().Format(time.RFC3339)
	if !found.GraceEnds.IsZero() {
		detail += ", with a deprecated key that counts until " + found.GraceEnds.UTC().Format(time.RFC3339)
		return oatrFindings{result.Warned(CheckOATR, oatr.CodeKeyDeprecated, detail), true}
	}
	return oatrFindings{result.Passed(CheckOATR, detail), true}
}

// findOATRToken returns the best token that vouches for the record. One is
// enough, so that a new token can join one whose key has been rotated out.
func (a *audit) findOATRToken() (found *oatr.Attestation, err error) {
	t := &a.trust.OATR
	if t.Registry == nil {
		return nil, result.Refuse(oatr.CodeRegistryMissing, "you named OATR issuers, and no registry")
	}
	if err := t.Registry.Current(a.at); err != nil {
		return nil, err
	}
	names, err := oatrTokenFiles(a.in.Folder)
	if err != nil {
		return nil, err
	}
	want := oatr.Expect{Issuers: t.Issuers, Audience: t.Audience, RequireAudited: t.RequireAudited, Record: a.record.Digest(), Subject: a.claims.Subject}
	var refusals []error
	for _, name := range names {
		attestation, err := a.auditOATRToken(name, want)
		if err != nil {
			refusals = append(refusals, err)
		} else if found = attestation; found.GraceEnds.IsZero() {
			break
		}
	}
	switch {
	case found != nil:
		return found, nil
	case len(refusals) > 1:
		return nil, fmt.Errorf("%w; %s failed too", refusals[0], text.Count(len(refusals)-1, "other token"))
	}
	return nil, refusals[0]
}

func (a *audit) auditOATRToken(name string, want oatr.Expect) (*oatr.Attestation, error) {
	data, err := input.ReadIn(a.in.Folder, name, limits.OATRTokenFile)
	if err != nil {
		return nil, result.Refuse(oatr.CodeTokenMalformed, "%w", err)
	}
	token, err := oatr.ParseTokenFile(data)
	if err != nil {
		return nil, input.Named(name, err)
	}
	attestation, err := a.trust.OATR.Registry.Audit(token, want, a.at)
	return attestation, input.Named(name, err)
}

// oatrTokenFiles returns at least one name, or an error.
func oatrTokenFiles(folder fs.FS) (names []string, err error) {
	var entries []fs.DirEntry
	if folder != nil {
		// Opening a pipe of that name could block for ever.
		if info, statErr := fs.Stat(folder, record.AttestationsFolder); statErr == nil && info.IsDir() {
			entries, err = fs.ReadDir(folder, record.AttestationsFolder)
		}
	}
	entries = slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return !strings.HasSuffix(e.Name(), ".jwt") })
	switch {
	case err != nil:
		return nil, result.Refuse(oatr.CodeTokenMissing, "%w", input.Named(record.AttestationsFolder, err))
	case len(entries) == 0:
		return nil, result.Refuse(oatr.CodeTokenMissing, "you named OATR issuers, and no attestations/*.jwt lies beside the record")
	case len(entries) > limits.OATRTokens:
		return nil, result.Refuse(oatr.CodeTokenMalformed, "found %d tokens in attestations/, and the limit is %d", len(entries), limits.OATRTokens)
	}
	for _, entry := range entries {
		names = append(names, path.Join(record.AttestationsFolder, entry.Name()))
	}
	return names, nil
}
