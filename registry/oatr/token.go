package oatr

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

const tokenType = "agent-attestation+jwt"

// Claims is what a token says about an agent.
type Claims struct {
	// Subject names the agent instance.
	Subject string `json:"sub"`
	// Audience is the origin of the one service that the token is for.
	Audience string `json:"aud"`
	// The times are in Unix seconds.
	IssuedAt  int64    `json:"iat"`
	NotBefore int64    `json:"nbf,omitzero"`
	ExpiresAt int64    `json:"exp"`
	Nonce     string   `json:"nonce,omitzero"`
	Scope     []string `json:"scope"`
	// Constraints is a JSON object or nil. Its meaning is the service's to define.
	Constraints json.RawMessage `json:"constraints,omitzero"`
	// UserPseudonym stands for the user, and differs from service to service.
	UserPseudonym  string `json:"user_pseudonym,omitzero"`
	RuntimeVersion string `json:"runtime_version,omitzero"`
	// Record is the digest of a TRACE record that the issuer vouches for. OATR
	// does not define this claim, and other verifiers ignore it.
	Record digest.Digest `json:"trace_record,omitzero"`
}

// An Attestation is a token that has verified.
type Attestation struct {
	Claims
	Issuer, KeyID string
	// GraceEnds is zero unless the key is deprecated. Then it is the time from
	// which the key's tokens are refused, which is worth a warning.
	GraceEnds time.Time
}

// Expect is what the caller asks of a token, beyond the protocol.
type Expect struct {
	// Audience is the caller's own origin. Verify accepts nothing without one.
	Audience string
	// Nonce, if set, must be the token's. Its single use is for the caller, or a Guard.
	Nonce string
	// Issuers, if any, are the only ones admitted.
	Issuers []string
	// RequireAudited admits only issuers whose capabilities are Verified.
	RequireAudited bool
	// EnforceLifetime refuses a token that lives longer than its issuer's
	// entry declares. Without it, only the token's own expiry counts.
	EnforceLifetime bool
	// Record, if set, is the TRACE record that the token must name, and Subject
	// that record's subject.
	Record  digest.Digest
	Subject string
}

// Verify runs the protocol on a token that is presented at the given time.
func (r *Registry) Verify(token string, want Expect, now time.Time) (*Attestation, error) {
	return (&verification{registry: r, compact: token, want: want, now: now}).run()
}

// Audit checks, after the event, that one of want.Issuers vouched for
// want.Record. Such a statement does not lapse, so the token may have expired,
// and want.Audience may be empty. The registry, issuer and key are judged at
// now, and never at a date that the token gives: a stolen key can write any date.
func (r *Registry) Audit(token string, want Expect, now time.Time) (*Attestation, error) {
	if want.Record == "" || len(want.Issuers) == 0 {
		return nil, errors.New("an audit must name a record and the issuers that may vouch for it")
	}
	return (&verification{registry: r, compact: token, want: want, now: now, audit: true}).run()
}

// ParseTokenFile returns the token in a file as an editor or a shell saves it.
func ParseTokenFile(data []byte) (string, error) {
	data, err := input.Text(data)
	if err != nil {
		return "", result.Refuse(CodeTokenMalformed, "%w", err)
	}
	return strings.TrimSpace(string(data)), nil
}

var headerRule = sync.OnceValue(func() shape.Rule {
	return shape.Open(
		shape.Required("alg", shape.Enum(keys.EdDSA, keys.ES256)),
		shape.Required("typ", shape.Enum(tokenType)),
		shape.Required("iss", shape.NonEmpty),
		shape.Required("kid", shape.NonEmpty),
	)
})

var claimsRule = sync.OnceValue(func() shape.Rule {
	const endOf9999 = 253402300799
	seconds := shape.Int(0, endOf9999)
	return shape.Open(
		shape.Required("sub", shape.NonEmpty),
		shape.Required("aud", shape.NonEmpty),
		shape.Required("iat", seconds),
		shape.Required("exp", seconds),
		shape.Required("scope", shape.List(shape.NonEmpty)),
		shape.Optional("nbf", seconds),
		shape.Optional("iss", shape.String),
		shape.Optional("nonce", shape.Nullable(shape.String)),
		shape.Optional("constraints", shape.Open()),
		shape.Optional("user_pseudonym", shape.String),
		shape.Optional("runtime_version", shape.String),
		shape.Optional("trace_record", shape.Digest),
	)
})

// Allows reports whether the token grants a scope.
func (a *Attestation) Allows(scope string) bool { return slices.Contains(a.Scope, scope) }
