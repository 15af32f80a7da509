package anchor

import (
	"time"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// Codes of the errors that Admit returns.
const (
	CodeKeyRevoked         result.Code = "key_revoked"
	CodeKeyRevokedUnplaced result.Code = "key_revoked_unplaced"
)

const statementType = "TraceRevocation/1.0"

// NoEntry is the LastValidEntry of a key none of whose records are to stand.
const NoEntry = "none"

// A Statement revokes a key from a place in a log onward. The boundary is no
// time, because whoever stole the key also signs the records' dates.
type Statement struct {
	// KeyID is the revoked key's thumbprint, as keys.Public.String gives it,
	// or the kid in its JWK.
	KeyID string `json:"compromised_key_id"`
	// LastValidEntry is the ID of the last entry whose records stand.
	LastValidEntry string `json:"last_valid_entry_id"`
	LogID          string `json:"log_id"`
	Reason         string `json:"reason,omitzero"`
	// Authority is the key that signed the statement. OpenBundle sets it.
	Authority keys.Public `json:"-"`
}

func statementRule() shape.Rule {
	return shape.Closed(
		shape.Required("type", shape.Enum(statementType)),
		shape.Required("compromised_key_id", shape.NonEmpty),
		shape.Required("last_valid_entry_id", shape.NonEmpty),
		shape.Optional("revoked_after_entry", shape.NonEmpty),
		shape.Required("log_id", shape.NonEmpty),
		shape.Optional("reason", shape.String),
		shape.Optional("revoked_at", timeRule()),
		shape.Required("revocation_key_id", shape.NonEmpty),
		shape.Required("sig", signatureRule()),
	)
}

// SignStatement returns a statement as JSON, signed by an authority at a time.
func SignStatement(s Statement, authority *keys.Signer, at time.Time) ([]byte, error) {
	document, err := sign(struct {
		Type string `json:"type"`
		Statement
		RevokedAt int64  `json:"revoked_at"`
		SignerID  string `json:"revocation_key_id"`
	}{statementType, s, at.Unix(), authority.Public().String()}, authority)
	if err == nil {
		err = statementRule()(document)
	}
	if err == nil {
		_, err = openStatement(document, []keys.Public{authority.Public()})
	}
	if err != nil {
		return nil, err
	}
	return document.Indented(), nil
}

// openStatement takes a document that fits statementRule.
func openStatement(document strictjson.Value, authorities []keys.Public) (s Statement, err error) {
	if err := document.Decode(&s); err != nil {
		return s, err
	}
	signerID := document.Get("revocation_key_id").Text()
	s.Authority, err = signerOf(document, signerID, authorities)
	if s.KeyID == signerID || err == nil && s.KeyID == s.Authority.String() {
		return s, result.Refuse(CodeSelfRevocation, "the key %s revokes itself, which would let its thief choose the boundary; another key must sign", text.Quote(s.KeyID))
	}
	return s, err
}

// Admit returns nil if the statement lets a record of its key stand. held is
// the record's entry in log, and log is nil if no log is known to hold it.
func (s Statement) Admit(log *Log, held Entry) error {
	last := text.Quote(s.LastValidEntry)
	if s.LastValidEntry == NoEntry {
		return result.Refuse(CodeKeyRevoked, "the key is revoked for all its records")
	}
	if log == nil || log.ID != s.LogID {
		return result.Refuse(CodeKeyRevokedUnplaced, "the key is revoked after batch %s of the log %s, and nothing shows this record in that log", last, text.Quote(s.LogID))
	}
	switch boundary, found := log.Entry(s.LastValidEntry); {
	case !found:
		return result.Refuse(CodeKeyRevokedUnplaced, "the key is revoked after batch %s, which your copy of the log lacks", last)
	case held.After(boundary):
		return result.Refuse(CodeKeyRevoked, "the key is revoked after batch %s, and this record is in the later batch %s", last, text.Quote(held.ID))
	}
	return nil
}
