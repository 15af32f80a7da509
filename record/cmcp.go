package record

import (
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/result"
)

// Gateway is what a cMCP envelope says beside its TRACE claims.
type Gateway struct {
	SessionID string `json:"session_id"`
	// SequenceNumber counts the claims of one gateway, from 1; 0 if not given.
	SequenceNumber int64         `json:"sequence_number"`
	PrevClaimHash  digest.Digest `json:"prev_claim_hash"`
	AuditChain     AuditChain    `json:"audit_chain"`
}

// AuditChain gives the first and last entry_hash of a session, in bare hex.
type AuditChain struct {
	Root   string `json:"root"`
	Tip    string `json:"tip"`
	Length int64  `json:"length"`
}

// openCMCP reads an envelope, which is signed in Python's sorted-key form.
func openCMCP(document strictjson.Value) (*Record, error) {
	envelope, err := document.Canonicalized()
	if err != nil {
		return nil, err
	}
	r := &Record{Format: CMCP, Gateway: &Gateway{}, document: document, signed: document.Without("signature").Sorted()}
	if err := verifyDetached(r.signed, envelope.Get("signature"), envelope.Get("trace", "cnf", "jwk")); err != nil {
		return nil, err
	}
	if err = envelopeRule()(envelope); err == nil {
		err = strictjson.Within("gateway", envelope.Get("gateway").Decode(r.Gateway))
	}
	if err != nil {
		return nil, result.Refuse(CodeSchema, "%w (cMCP envelope)", err)
	}
	return r.withClaims(envelope.Get("trace"))
}

func envelopeRule() shape.Rule {
	return shape.Closed(
		shape.Required("cmcp_version", shape.Enum("1.0")),
		shape.Required("trace", shape.Any),
		shape.Required("gateway", shape.Open(
			shape.Required("session_id", shape.String),
			shape.Required("audit_chain", shape.Open(
				shape.Required("root", shape.String),
				shape.Required("tip", shape.String),
				shape.Required("length", shape.Int(0, shape.NoMaximum)),
			)),
		)),
		shape.Required("signature", shape.String),
	)
}
