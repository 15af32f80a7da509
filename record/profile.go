package record

import (
	"fmt"

	"github.com/trace-attest/trace/internal/text"
)

// Profile is a version of the TRACE format. In JSON it is written as its URI.
type Profile string

// The profiles.
const (
	V01      Profile = "v0.1"
	V02      Profile = "v0.2"
	V03Draft Profile = "v0.3-draft"
)

// ParseProfile takes a profile's short name or its URI.
func ParseProfile(name string) (Profile, error) {
	for _, p := range []Profile{V01, V02, V03Draft} {
		if name == string(p) || name == p.URI() {
			return p, nil
		}
	}
	return "", fmt.Errorf("unknown profile %s; the known ones are v0.1, v0.2 and v0.3-draft", text.Quote(name))
}

// URI returns the value of eat_profile, or "" for an unknown profile.
func (p Profile) URI() string {
	switch p {
	case V01:
		return "tag:agentrust.io,2026:trace-v0.1"
	case V02:
		return "tag:agentrust-io.com,2026:trace-v0.2"
	case V03Draft:
		return "tag:agentrust-io.com,2026:trace-v0.3"
	}
	return ""
}

// MarshalText returns the profile's URI.
func (p Profile) MarshalText() ([]byte, error) {
	known, err := ParseProfile(string(p))
	return []byte(known.URI()), err
}

// UnmarshalText is ParseProfile.
func (p *Profile) UnmarshalText(name []byte) (err error) {
	*p, err = ParseProfile(string(name))
	return err
}

// Format is the wire form of a record.
type Format string

// The formats.
const (
	JSON Format = "json"
	COSE Format = "cose"
	// CMCP is a cMCP gateway's envelope, which can be opened but not signed.
	CMCP Format = "cmcp"
)

// The names of the files in a record's folder.
const (
	JSONFile           = "record.json"
	COSEFile           = "record.cose"
	TranscriptFile     = "transcript.json"
	EvidenceFile       = "evidence.json"
	SignerFile         = "signer.jwk"
	ProofFile          = "proof.json"
	AttestationsFolder = "attestations"
	PayloadsFolder     = "payloads"
	// JournalFile is there only while a session runs, or after it crashed.
	JournalFile = "journal.jsonl"
	// AuditBundleFile is where cMCP's examples keep the entries of a claim.
	AuditBundleFile = "audit-bundle.json"
)

// File returns the name that a record of this format has in its folder.
func (f Format) File() string {
	if f == COSE {
		return COSEFile
	}
	return JSONFile
}
