package oap

import (
	"cmp"
	"crypto/ed25519"
	"encoding/base64"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// Form says which members of a decision its signature covers.
type Form string

// The forms.
const (
	// SpecificationForm signs every member but the signature.
	SpecificationForm Form = "specification"
	// HostedForm is the vendor's. It signs a fixed list of members.
	HostedForm Form = "hosted"
	// TokenForm is a decision_token that a Decider signed.
	TokenForm Form = "token"
)

const signaturePrefix = "ed25519:"

// A Decision is the answer for one action. Its fields, KeyID aside, come from
// signed members only, and are mere claims until Verify has passed.
type Decision struct {
	ID   string `json:"decision_id"`
	Pack string `json:"policy_id"`
	// Allow is false in a denial, which verifies like any other decision.
	Allow   bool     `json:"allow"`
	Reasons []Reason `json:"reasons"`

	PassportID     string        `json:"agent_id"`
	PassportDigest digest.Digest `json:"passport_digest"`
	OwnerID        string        `json:"owner_id"`
	Assurance      Assurance     `json:"assurance_level"`

	CreatedAt time.Time `json:"-"`
	ExpiresAt time.Time `json:"-"`
	// Token and Call are set if the request asked for them.
	Token string `json:"decision_token"`
	Call  *Call  `json:"trace_call"`
	KeyID string `json:"-"`
	Form  Form   `json:"-"`

	raw, signed, signature []byte
}

// A Call ties a decision to one tool call. OAP's own members do not say what
// was asked, so without it a decision fits any action under its pack.
type Call struct {
	ID   string `json:"id"`
	Tool string `json:"tool"`
	// Arguments is the SHA-256 of the arguments as they were sent.
	Arguments digest.Digest `json:"arguments_hash"`
}

// Bytes returns the signed document. Store and send this, not the fields.
func (d *Decision) Bytes() []byte { return d.raw }

// ParseDecision reads a decision in either signed form, without verifying it.
// The Decision keeps data.
func ParseDecision(data []byte) (*Decision, error) {
	document, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	if !document.Get("decision_id").Exists() {
		return nil, result.Refuse(CodeDecisionSchema, `found no member "decision_id", want an OAP decision`)
	}
	d := &Decision{raw: data, Form: SpecificationForm, KeyID: document.Get("kid").Text()}
	if d.signature, err = decodeSignature(document.Get("signature")); err != nil {
		return nil, err
	}
	if err := cmp.Or(strictjson.Within("kid", checkKeyID(d.KeyID)), d.decode(document)); err != nil {
		return nil, result.Refuse(CodeDecisionSchema, "%w", err)
	}
	return d, nil
}

// decodeSignature admits one spelling of 64 bytes, and so no placeholder.
func decodeSignature(v strictjson.Value) ([]byte, error) {
	encoded, prefixed := strings.CutPrefix(v.Text(), signaturePrefix)
	signature, err := base64.StdEncoding.Strict().DecodeString(encoded)
	if !prefixed || err != nil || len(signature) != ed25519.SignatureSize || strings.ContainsAny(encoded, "\r\n") {
		return nil, result.Refuse(CodeUnsigned, "the signature is missing or a placeholder: found %s, want ed25519: and 64 bytes in base64",
			text.Quote(v.Text()))
	}
	return signature, nil
}

// decode drops what is not signed before it reads anything.
func (d *Decision) decode(document strictjson.Value) (err error) {
	var rule shape.Rule
	if document.Get("issued_at").Exists() {
		d.Form, rule = HostedForm, hostedRule()
		document = document.Only(
			"decision_id", "passport_id", "policy_id", "agent_id", "owner_id", "assurance_level", "allow", "reasons",
			"issued_at", "expires_at", "passport_digest", "outcome", "provenance", "policy_hash", "policy_version", "github")
	} else {
		rule, document = specificationRule(), document.Without("signature")
	}
	if err := cmp.Or(rule(document), document.Decode(d)); err != nil {
		return err
	}
	if d.Form == HostedForm {
		d.CreatedAt, d.ExpiresAt = timeOf(document.Get("issued_at")), timeOf(document.Get("expires_at"))
		if d.PassportID = cmp.Or(document.Get("passport_id").Text(), d.PassportID); d.PassportID == "" {
			return shape.Open(shape.Required("passport_id", shape.NonEmpty))(document)
		}
	} else {
		seconds, _ := document.Get("expires_in").Int()
		d.CreatedAt = timeOf(document.Get("created_at"))
		d.ExpiresAt = d.CreatedAt.Add(time.Duration(seconds) * time.Second)
		if stated := document.Get("expires_at"); stated.Exists() && timeOf(stated).Before(d.ExpiresAt) {
			d.ExpiresAt = timeOf(stated)
		}
	}
	d.signed, err = document.Canonical()
	return err
}

func decisionRule(further ...shape.Member) shape.Rule {
	return shape.Open(append(further,
		shape.Required("decision_id", shape.NonEmpty),
		shape.Required("policy_id", shape.NonEmpty),
		shape.Required("owner_id", shape.String),
		shape.Required("assurance_level", assuranceRule),
		shape.Required("allow", shape.Bool),
		shape.Required("reasons", nonEmptyList(shape.Open(shape.Required("code", shape.NonEmpty), shape.Optional("message", shape.String)))),
		shape.Required("passport_digest", shape.Digest),
	)...)
}

var specificationRule = sync.OnceValue(func() shape.Rule {
	return decisionRule(
		shape.Required("agent_id", shape.NonEmpty),
		shape.Required("created_at", shape.Time),
		shape.Required("expires_in", shape.Int(0, math.MaxInt32)),
		shape.Optional("expires_at", shape.Time),
		shape.Optional("decision_token", shape.String),
	)
})

var hostedRule = sync.OnceValue(func() shape.Rule {
	return decisionRule(
		shape.Optional("agent_id", shape.NonEmpty),
		shape.Optional("passport_id", shape.NonEmpty),
		shape.Required("issued_at", shape.Time),
		shape.Required("expires_at", shape.Time),
	)
})
