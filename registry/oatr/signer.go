package oatr

import (
	"crypto/rand"
	"errors"
	"fmt"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/jwt"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/keys"
)

// AuditAudience is the audience of a token that only vouches for a record. No
// service has this origin, so the token is safe to file with the record.
const AuditAudience = "urn:trace-attest:audit"

// A Signer is an issuer's registered key, under the names that its entry gives.
type Signer struct {
	IssuerID, KeyID string
	Key             *keys.Signer
}

type header struct {
	KeyID  string `json:"kid"`
	Issuer string `json:"iss"`
	Type   string `json:"typ"`
}

// Mint returns a token. Claims without constraints get an empty object, and
// those without a pseudonym a random one, which links to no other token.
func (s Signer) Mint(claims Claims) (string, error) {
	if err := s.check(); err != nil {
		return "", err
	}
	if len(claims.Constraints) == 0 {
		claims.Constraints = []byte("{}")
	}
	if claims.UserPseudonym == "" {
		claims.UserPseudonym = rand.Text()
	}
	body, err := strictjson.Marshal(claims)
	if err == nil {
		err = claimsRule()(body)
	}
	if err == nil && claims.ExpiresAt <= max(claims.IssuedAt, claims.NotBefore) {
		err = errors.New("the token would expire before it begins")
	}
	if err != nil {
		return "", input.Named("the token's claims", err)
	}
	token, err := jwt.Sign(header{s.KeyID, s.IssuerID, tokenType}, body, s.Key)
	if err != nil {
		return "", err
	}
	if _, err := jwt.Parse(token); err != nil { // too large, or nested too deeply
		return "", err
	}
	return token, nil
}

func (s Signer) check() error {
	switch {
	case s.Key == nil || s.KeyID == "":
		return errors.New("a Signer needs a Key and a KeyID")
	case s.Key.Public().Algorithm() == keys.ES384:
		return fmt.Errorf("found an %s key, and OATR lists only EdDSA and ES256 keys", keys.ES384)
	}
	return CheckIssuerID(s.IssuerID)
}
