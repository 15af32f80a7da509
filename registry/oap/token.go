package oap

import (
	"cmp"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/jwt"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// tokenType keeps any other JWT under the same key from passing for a decision.
// The specification leaves a token's content open, so the type has a version.
const tokenType = "oap-decision-v1+jwt"

type tokenHeader struct {
	Type  string `json:"typ"`
	KeyID string `json:"kid"`
}

type tokenClaims struct {
	ID             string        `json:"jti"`
	PassportID     string        `json:"sub"`
	IssuedAt       int64         `json:"iat"`
	Expiry         int64         `json:"exp"`
	Pack           string        `json:"policy_id"`
	OwnerID        string        `json:"owner_id"`
	Assurance      Assurance     `json:"assurance_level"`
	PassportDigest digest.Digest `json:"passport_digest"`
}

func (d *Decision) signToken(signer *keys.Signer) (string, error) {
	claims := tokenClaims{d.ID, d.PassportID, d.CreatedAt.Unix(), d.ExpiresAt.Unix(), d.Pack, d.OwnerID, d.Assurance, d.PassportDigest}
	return jwt.Sign(tokenHeader{tokenType, d.KeyID}, claims, signer)
}

// ParseToken reads a decision_token of a Decider as the decision that it
// stands for, without verifying it.
func ParseToken(compact string) (*Decision, error) {
	token, err := jwt.Parse(compact)
	if err != nil {
		return nil, err
	}
	header := shape.Open(shape.Required("typ", shape.Enum(tokenType)), shape.Required("alg", shape.Enum(keys.EdDSA)))
	claims := shape.Open(
		shape.Required("jti", shape.NonEmpty),
		shape.Required("sub", shape.NonEmpty),
		shape.Required("iat", unixTime),
		shape.Required("exp", unixTime),
		shape.Required("policy_id", shape.NonEmpty),
		shape.Required("owner_id", shape.String),
		shape.Required("assurance_level", assuranceRule),
		shape.Required("passport_digest", shape.Digest),
	)
	var c tokenClaims
	keyID := token.Header.Get("kid").Text()
	if err := cmp.Or(header(token.Header), checkKeyID(keyID), claims(token.Claims), token.Claims.Decode(&c)); err != nil {
		return nil, result.Refuse(CodeDecisionSchema, "the token: %w", err)
	}
	return &Decision{
		ID: c.ID, Pack: c.Pack, Allow: true, Reasons: []Reason{{Code: Allowed}},
		PassportID: c.PassportID, PassportDigest: c.PassportDigest, OwnerID: c.OwnerID, Assurance: c.Assurance,
		CreatedAt: time.Unix(c.IssuedAt, 0).UTC(), ExpiresAt: time.Unix(c.Expiry, 0).UTC(),
		Token: compact, KeyID: keyID, Form: TokenForm,
		raw: []byte(compact), signed: []byte(token.Signed), signature: token.Signature,
	}, nil
}
