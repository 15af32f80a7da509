package oap

import (
	"encoding/base64"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
)

// unsignedDecision is the specification's form, less the signature.
type unsignedDecision struct {
	ID             string        `json:"decision_id"`
	Pack           string        `json:"policy_id"`
	PassportID     string        `json:"agent_id"`
	OwnerID        string        `json:"owner_id"`
	Assurance      Assurance     `json:"assurance_level"`
	Allow          bool          `json:"allow"`
	Reasons        []Reason      `json:"reasons"`
	CreatedAt      string        `json:"created_at"`
	ExpiresIn      int64         `json:"expires_in"`
	PassportDigest digest.Digest `json:"passport_digest"`
	Call           *Call         `json:"trace_call,omitzero"`
	Token          string        `json:"decision_token,omitzero"`
	KeyID          string        `json:"kid"`
}

const milliseconds = "2006-01-02T15:04:05.000Z07:00"

// sign writes d, and returns it as a verifier will read it.
func (d *Decision) sign(signer *keys.Signer, withToken bool) (_ *Decision, err error) {
	wire := unsignedDecision{
		ID: d.ID, Pack: d.Pack, PassportID: d.PassportID, OwnerID: d.OwnerID, Assurance: d.Assurance,
		Allow: d.Allow, Reasons: d.Reasons, PassportDigest: d.PassportDigest, Call: d.Call, KeyID: d.KeyID,
		CreatedAt: d.CreatedAt.Format(milliseconds), ExpiresIn: int64(d.ExpiresAt.Sub(d.CreatedAt) / time.Second),
	}
	if withToken {
		if wire.Token, err = d.signToken(signer); err != nil {
			return nil, err
		}
	}
	document, err := strictjson.Marshal(wire)
	if err != nil {
		return nil, err
	}
	canonical, err := document.Canonical()
	if err != nil {
		return nil, err
	}
	signature, err := signer.Sign(canonical)
	if err != nil {
		return nil, err
	}
	encoded := signaturePrefix + base64.StdEncoding.EncodeToString(signature)
	return ParseDecision(document.With("signature", strictjson.Quote(encoded)).Indented())
}
