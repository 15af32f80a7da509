// Package record signs and opens TRACE records, as JSON or COSE_Sign1, and
// opens the claims of cMCP gateways.
//
// Opening a record shows only that it agrees with its own key. Package
// appraisal says whether to believe it.
package record

import (
	"fmt"
	"strings"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

// Claims is all that a record states about one run.
type Claims struct {
	Profile Profile `json:"eat_profile"`
	// IssuedAt is in Unix seconds.
	IssuedAt int64 `json:"iat"`
	// Subject is a SPIFFE ID or a DID.
	Subject         string          `json:"subject"`
	Model           Model           `json:"model"`
	Runtime         Runtime         `json:"runtime"`
	Policy          Policy          `json:"policy"`
	DataClass       string          `json:"data_class"`
	ToolTranscript  *ToolTranscript `json:"tool_transcript,omitzero"`
	Delegation      *Delegation     `json:"delegation,omitzero"`
	Origin          *Origin         `json:"origin,omitzero"`
	References      []Reference     `json:"references,omitempty"`
	BuildProvenance BuildProvenance `json:"build_provenance"`
	Appraisal       Appraisal       `json:"appraisal"`
	// Transparency is the URI of a log entry, if there was one at issuance.
	Transparency string       `json:"transparency,omitzero"`
	Confirmation Confirmation `json:"cnf"`
}

// Model names the model that the agent used.
type Model struct {
	Provider      string        `json:"provider"`
	ID            string        `json:"model_id"`
	Version       string        `json:"version,omitzero"`
	WeightsDigest digest.Digest `json:"weights_digest,omitzero"`
	AIBOMURI      string        `json:"aibom_uri,omitzero"`
}

// ParseModel reads PROVIDER/ID@VERSION. The ID may hold further slashes, and
// the version may be left out.
func ParseModel(s string) (Model, error) {
	var m Model
	m.Provider, m.ID, _ = strings.Cut(s, "/")
	if at := strings.LastIndex(m.ID, "@"); at > 0 {
		m.ID, m.Version = m.ID[:at], m.ID[at+1:]
	}
	if m.Provider == "" || m.ID == "" {
		return Model{}, fmt.Errorf("found %s, want PROVIDER/ID@VERSION", text.Quote(s))
	}
	return m, nil
}

// String returns the form that ParseModel reads.
func (m Model) String() string {
	if m.Version == "" {
		return m.Provider + "/" + m.ID
	}
	return m.Provider + "/" + m.ID + "@" + m.Version
}

// Runtime describes the machine.
type Runtime struct {
	Platform        platform.Name `json:"platform"`
	Measurement     digest.Digest `json:"measurement"`
	RIMURI          string        `json:"rim_uri,omitzero"`
	FirmwareVersion string        `json:"firmware_version,omitzero"`
	Nonce           string        `json:"nonce,omitzero"`
	Evidence        *Evidence     `json:"evidence,omitzero"`
}

// Evidence is a quote, or a pointer to one, inside a v0.3 record.
type Evidence struct {
	Format string `json:"format"`
	// Quote is in base64url.
	Quote         string        `json:"quote,omitzero"`
	QuoteDigest   digest.Digest `json:"quote_digest,omitzero"`
	QuoteURI      string        `json:"quote_uri,omitzero"`
	Collateral    string        `json:"collateral,omitzero"`
	CollateralURI string        `json:"collateral_uri,omitzero"`
	// Binds is a hint, on which a verifier never relies.
	Binds string `json:"binds,omitzero"`
}

// Policy names the rules that were in force.
type Policy struct {
	BundleHash      digest.Digest `json:"bundle_hash"`
	EnforcementMode Mode          `json:"enforcement_mode"`
	Version         string        `json:"version,omitzero"`
	URI             string        `json:"policy_uri,omitzero"`
}

// Mode says what was done with the policy's decisions.
type Mode string

// The enforcement modes.
const (
	// Enforce blocks each call that the policy denies.
	Enforce Mode = "enforce"
	// Advisory blocks nothing, and reports each would-be denial as advice.
	Advisory Mode = "advisory"
	// Silent blocks nothing, and only records each would-be denial.
	Silent Mode = "silent"
	// Declared means that nothing evaluated the policy.
	Declared Mode = "declared"
)

// ToolTranscript commits to the calls that the agent made.
type ToolTranscript struct {
	Hash digest.Digest `json:"hash"`
	// CallCount is nil if the record gives none.
	CallCount *int64 `json:"call_count,omitzero"`
	URI       string `json:"transcript_uri,omitzero"`
}

// Delegation links a record to that of the agent which delegated the work.
type Delegation struct {
	ParentRecordHash digest.Digest `json:"parent_record_hash"`
	CredentialID     string        `json:"credential_id"`
}

// Origin says who assembled the record, if not the workload itself.
type Origin struct {
	Kind          string `json:"kind" yaml:"kind"`
	Producer      string `json:"producer" yaml:"producer"`
	SourceEventID string `json:"source_event_id,omitzero" yaml:"source_event_id"`
	IngestedAt    int64  `json:"ingested_at,omitzero" yaml:"ingested_at"`
}

// A Reference points at something outside the record. It never changes trust.
type Reference struct {
	Rel       string        `json:"rel" yaml:"rel"`
	ID        string        `json:"id" yaml:"id"`
	Resolver  string        `json:"resolver" yaml:"resolver"`
	Retention string        `json:"retention,omitzero" yaml:"retention"`
	Digest    digest.Digest `json:"digest,omitzero" yaml:"digest"`
}

// BuildProvenance names the artifact that ran, and who built it.
type BuildProvenance struct {
	SLSALevel int           `json:"slsa_level"`
	Builder   string        `json:"builder,omitzero"`
	Digest    digest.Digest `json:"digest"`
	URI       string        `json:"provenance_uri,omitzero"`
	Depth     string        `json:"provenance_depth,omitzero"`
}

// Appraisal is the issuer's own account of a verification. A verifier shows
// it, and never believes it.
type Appraisal struct {
	Status        result.Status `json:"status"`
	Verifier      string        `json:"verifier"`
	PolicyRef     string        `json:"policy_ref,omitzero"`
	Timestamp     int64         `json:"timestamp,omitzero"`
	DepthVerified string        `json:"provenance_depth_verified,omitzero"`
}

// Confirmation holds the key that verifies the record's signature.
type Confirmation struct {
	Key keys.Public `json:"jwk"`
}

// Binding returns what hardware must have signed to vouch for these claims.
func (c *Claims) Binding() platform.Binding {
	return platform.Binding{
		Key:             c.Confirmation.Key,
		BundleHash:      c.Policy.BundleHash,
		EnforcementMode: string(c.Policy.EnforcementMode),
		Nonce:           c.Runtime.Nonce,
		Subject:         c.Subject,
	}
}
