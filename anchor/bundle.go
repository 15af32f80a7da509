package anchor

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

const bundleType = "TraceRevocationBundle/1.0"

// A Bundle is all the revocations on one log that an authority knew of when
// it signed. One without statements says that it knew of none.
type Bundle struct {
	LogID                string
	IssuedAt, ValidUntil time.Time
	Statements           []Statement
	// Authority is the key that signed the bundle.
	Authority keys.Public
}

func bundleRule() shape.Rule {
	return shape.Closed(
		shape.Required("type", shape.Enum(bundleType)),
		shape.Required("log_id", shape.NonEmpty),
		shape.Required("issued_at", timeRule()),
		shape.Required("valid_until", timeRule()),
		shape.Required("statements", shape.List(statementRule())),
		shape.Required("bundle_key_id", shape.NonEmpty),
		shape.Required("sig", signatureRule()),
	)
}

// OpenBundle checks that authorities signed a bundle and each statement in it.
// Whether it has expired is for the caller to ask.
func OpenBundle(data []byte, authorities []keys.Public) (*Bundle, error) {
	document, err := parseRevocations(data)
	if err != nil {
		return nil, err
	}
	if document.Get("type").Is(statementType) {
		return nil, errors.New(`this is one statement, want a bundle; "trace-agent revocation bundle" makes one`)
	}
	seconds := func(name string) time.Time {
		n, _ := document.Get(name).Int()
		return time.Unix(n, 0).UTC()
	}
	b := &Bundle{LogID: document.Get("log_id").Text(), IssuedAt: seconds("issued_at"), ValidUntil: seconds("valid_until")}
	if b.Authority, err = signerOf(document, document.Get("bundle_key_id").Text(), authorities); err != nil {
		return nil, err
	}
	for i, signed := range document.Get("statements").Elements() {
		statement, err := openMember(signed, b.LogID, authorities)
		if err != nil {
			return nil, strictjson.Within("statements", strictjson.Within(strconv.Itoa(i), err))
		}
		b.Statements = append(b.Statements, statement)
	}
	return b, nil
}

// parseRevocations returns a well-formed statement or bundle.
func parseRevocations(data []byte) (strictjson.Value, error) {
	if len(data) > limits.Revocations {
		return strictjson.Value{}, &limits.SizeError{Limit: limits.Revocations}
	}
	document, err := strictjson.ParseFile(data)
	switch {
	case err != nil:
		return document, err
	case document.Get("type").Is(statementType):
		return document, statementRule()(document)
	case document.Get("type").Exists():
		return document, bundleRule()(document)
	}
	return document, errors.New(`this is JSON, but no revocation: it has no member "type"`)
}

func openMember(document strictjson.Value, logID string, authorities []keys.Public) (Statement, error) {
	if found := document.Get("log_id").Text(); found != logID {
		return Statement{}, fmt.Errorf("the statement is about the log %s, and the bundle about %s", text.Quote(found), text.Quote(logID))
	}
	return openStatement(document, authorities)
}

// A Bundler collects statements for an authority to sign as one bundle.
type Bundler struct {
	logID      string
	authority  *keys.Signer
	known      []keys.Public
	statements []json.RawMessage
	added      map[string]bool
}

// NewBundler returns an empty Bundler for a log. others are the further
// authorities whose bundles it may carry over.
func NewBundler(logID string, authority *keys.Signer, others ...keys.Public) *Bundler {
	return &Bundler{logID: logID, authority: authority, known: append([]keys.Public{authority.Public()}, others...), added: map[string]bool{}}
}

// Add takes a signed statement, or all those of an earlier bundle. A bundle must
// be by a known authority. A statement need not be, since a verifier checks it.
func (b *Bundler) Add(data []byte) error {
	document, err := parseRevocations(data)
	if err != nil {
		return err
	}
	if document.Get("type").Is(statementType) {
		return b.add(document)
	}
	// A bundle that lost a statement must not be signed afresh.
	if _, err := signerOf(document, document.Get("bundle_key_id").Text(), b.known); err != nil {
		return err
	}
	for _, statement := range document.Get("statements").Elements() {
		if err := b.add(statement); err != nil {
			return err
		}
	}
	return nil
}

func (b *Bundler) add(statement strictjson.Value) error {
	_, err := openMember(statement, b.logID, b.known)
	if err != nil && result.CodeOf(err) != CodeAuthorityUntrusted {
		return err
	}
	if id := string(statement.Sorted()); !b.added[id] {
		b.added[id] = true
		b.statements = append(b.statements, json.RawMessage(id))
	}
	return nil
}

// Len returns the number of different statements added.
func (b *Bundler) Len() int { return len(b.statements) }

// Sign returns the bundle as JSON.
func (b *Bundler) Sign(at, validUntil time.Time) ([]byte, error) {
	if !validUntil.After(at) {
		return nil, errors.New("a bundle must be valid for some time after it is signed")
	}
	document, err := sign(struct {
		Type       string            `json:"type"`
		LogID      string            `json:"log_id"`
		IssuedAt   int64             `json:"issued_at"`
		ValidUntil int64             `json:"valid_until"`
		Statements []json.RawMessage `json:"statements"`
		SignerID   string            `json:"bundle_key_id"`
	}{bundleType, b.logID, at.Unix(), validUntil.Unix(), b.statements, b.authority.Public().String()}, b.authority)
	if err != nil {
		return nil, err
	}
	signed := document.Indented()
	if _, err := parseRevocations(signed); err != nil {
		return nil, fmt.Errorf("the new bundle would not open: %w", err)
	}
	return signed, nil
}
