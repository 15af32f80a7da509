// Package identity checks the token with which an agent introduces itself to an
// OpenTrust tool, and the spend policy inside it.
//
// The specification calls the token a JWT, but its schema, its test vector and
// its code all use signed JSON. That is what this package reads.
package identity

import (
	"bytes"
	"cmp"
	"errors"
	"net/http"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
	"github.com/trace-attest/trace/result"
)

// The codes of a token that does not count.
const (
	CodeTokenMissing       result.Code = "opentrust_token_missing"
	CodeTokenExpired       result.Code = "opentrust_token_expired"
	CodeTokenFuture        result.Code = "opentrust_token_future"
	CodeTokenLifetime      result.Code = "opentrust_token_lifetime"
	CodeOperatorKeyRevoked result.Code = "opentrust_operator_key_revoked"
)

// Header carries the token. Its neighbour X-OpenTrust-Spend-Policy is signed by
// nobody, and nothing here reads it.
const Header = "X-OpenTrust-Agent-Identity"

// SpecMaxLifetime is the longest life that the specification gives a token.
const SpecMaxLifetime = 24 * time.Hour

const maxCallChain = 10

// A Token is what an operator has signed about an agent.
type Token struct {
	AgentID   string   `json:"agent_id"`
	AgentType string   `json:"agent_type"`
	Operator  Operator `json:"operator"`
	// Trust is the operator's own word; the registry does not sign it.
	Trust     string    `json:"trust_status"`
	IssuedAt  time.Time `json:"issued_at"`
	ExpiresAt time.Time `json:"expires_at"`
	SessionID string    `json:"session_id"`
	SpawnedBy string    `json:"spawned_by"`
	CallChain []string  `json:"call_chain"`
	// Depth is 0 for a root agent. It is never less than the chain shows.
	Depth     int    `json:"depth"`
	PolicyURL string `json:"policy_url"`
	// Policy is nil if the token holds none.
	Policy *Policy `json:"-"`
	// KeyID names the operator's key that signed the token.
	KeyID string `json:"-"`
}

// An Operator is the person or organisation that runs an agent.
type Operator struct {
	Type     string `json:"identity_type"`
	Identity string `json:"identity_value"`
}

// A Verifier checks tokens.
type Verifier struct {
	// Operators are the operators' keys, each with its owner.
	Operators *opentrust.KeySet
	// List must be current. If it is nil, revoked keys are not looked for.
	List *opentrust.List
	// MaxLifetime, if set, bounds the time from issue to expiry.
	MaxLifetime time.Duration
}

// VerifyHeader verifies the token of a request.
func (v Verifier) VerifyHeader(header http.Header, now time.Time) (*Token, error) {
	values := header.Values(Header)
	if len(values) != 1 {
		return nil, result.Refuse(CodeTokenMissing, "found %s, want one", text.Count(len(values), Header+" header"))
	}
	return v.Verify([]byte(values[0]), now)
}

// Verify verifies a token, given as JSON or as that in base64url.
func (v Verifier) Verify(data []byte, now time.Time) (*Token, error) {
	document, err := parse(data)
	if err != nil {
		return nil, err
	}
	key, err := v.signer(document, now)
	if err != nil {
		return nil, err
	}
	t, err := read(document)
	if err != nil {
		return nil, err
	}
	t.KeyID = key.ID
	switch lifetime := t.ExpiresAt.Sub(t.IssuedAt); {
	case !key.BelongsTo(t.Operator.Identity):
		return nil, result.Refuse(opentrust.CodeKeyOwner, "it speaks for %s, and the key %s is registered to %s", text.Quote(t.Operator.Identity), text.Quote(key.ID), text.Quote(key.Owner))
	case t.IssuedAt.After(now.Add(opentrust.ClockSkew)):
		return nil, result.Refuse(CodeTokenFuture, "it is not valid before %s", t.IssuedAt.Format(time.RFC3339))
	case v.MaxLifetime != 0 && lifetime > v.MaxLifetime:
		return nil, result.Refuse(CodeTokenLifetime, "it lives for %s, want at most %s", lifetime, v.MaxLifetime)
	}
	if err := t.unexpired(now); err != nil {
		return nil, err
	}
	return t, nil
}

func (t *Token) unexpired(now time.Time) error {
	if !now.Before(t.ExpiresAt) {
		return result.Refuse(CodeTokenExpired, "the token expired at %s", t.ExpiresAt.Format(time.RFC3339))
	}
	return nil
}

func (v Verifier) signer(document strictjson.Value, now time.Time) (key opentrust.Key, err error) {
	signature := document.Get("signature")
	if !signed.Present(signature) {
		return key, result.Refuse(opentrust.CodeUnsigned, "the token has no signature, so anyone could have written it")
	}
	block, err := signed.Read(signature)
	if err != nil {
		return key, strictjson.Within("signature", err)
	}
	if r, listed := v.List.OperatorKey(block.KeyID); listed {
		return key, result.Refuse(CodeOperatorKeyRevoked, "the key %s is on the revocation list: %s", text.Quote(block.KeyID), r)
	}
	if v.List != nil {
		if err := v.List.CurrentAt(now); err != nil {
			return key, err
		}
	}
	if key, err = v.Operators.Find(block.KeyID); err != nil {
		return key, err
	}
	// Tokens in flight outlive a planned rotation.
	return key, cmp.Or(key.Verify(signed.Hash(document.Without("signature")).Sum(), block.Signature), key.ValidAt(now, SpecMaxLifetime))
}

func parse(data []byte) (strictjson.Value, error) {
	if len(data) > limits.Token {
		return strictjson.Value{}, &limits.SizeError{Limit: limits.Token}
	}
	data, err := input.Text(data)
	if err != nil {
		return strictjson.Value{}, err
	}
	if trimmed := bytes.TrimSpace(data); !bytes.HasPrefix(trimmed, []byte("{")) {
		if data, err = b64.Decode(string(bytes.TrimRight(trimmed, "="))); err != nil {
			return strictjson.Value{}, errors.New("want a JSON object, or one in base64url; OpenTrust defines no JWT that can be checked")
		}
	}
	return signed.Parse(data, limits.Token)
}

func read(document strictjson.Value) (*Token, error) {
	t := &Token{}
	err := shape.Open(
		shape.Required("agent_id", shape.NonEmpty),
		shape.Required("issued_at", shape.Time),
		shape.Required("expires_at", shape.Time),
		shape.Required("operator", shape.Open(
			shape.Required("identity_type", shape.Enum("github_user", "github_org", "domain", "platform_account")),
			shape.Required("identity_value", shape.NonEmpty),
		)),
		shape.Optional("agent_type", shape.Enum(autonomous, "supervised", "human_in_the_loop")),
		shape.Optional("trust_status", shape.Enum(trustLevels()...)),
		shape.Optional("depth", shape.Int(0, shape.NoMaximum)),
		shape.Optional("spend_policy", shape.Nullable(func(v strictjson.Value) (err error) {
			t.Policy, err = readPolicy(v)
			return err
		})),
	)(document)
	if err = cmp.Or(err, document.Decode(t)); err != nil {
		return nil, err
	}
	if len(t.CallChain) > maxCallChain {
		return nil, strictjson.Within("call_chain", errors.New("found more than 10 agents"))
	}
	t.Depth = max(t.Depth, len(t.CallChain)-1)
	if t.SpawnedBy != "" {
		t.Depth = max(t.Depth, 1)
	}
	return t, nil
}
