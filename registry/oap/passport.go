package oap

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// Status is where a passport is in its life.
type Status string

// The statuses. Only an active passport allows anything.
const (
	Draft     Status = "draft"
	Active    Status = "active"
	Suspended Status = "suspended"
	Revoked   Status = "revoked"
)

// A Passport is a document that ParsePassport has accepted. Do not change its
// fields: the digest covers the document as it was read.
type Passport struct {
	ID string `json:"passport_id"`
	// Kind is "template" or "instance". An instance names its Template.
	Kind         string       `json:"kind"`
	Template     string       `json:"parent_agent_id"`
	SpecVersion  string       `json:"spec_version"`
	OwnerID      string       `json:"owner_id"`
	Assurance    Assurance    `json:"assurance_level"`
	Status       Status       `json:"status"`
	Capabilities []Capability `json:"capabilities"`
	Regions      []string     `json:"regions"`
	// ExpiresAt is zero if the passport never expires.
	ExpiresAt time.Time `json:"-"`

	document strictjson.Value
	digest   digest.Digest
	// inexact is set if a limit is a number that has no canonical form.
	inexact error
}

// A Capability is one kind of action that a passport grants.
type Capability struct {
	ID     string          `json:"id"`
	Params json.RawMessage `json:"params"`
}

// LoadPassport reads a passport from a file.
func LoadPassport(path string) (*Passport, error) {
	return input.Load(path, limits.OAPDocument, ParsePassport)
}

// ParsePassport reads a passport. It lets malformed limits and any status
// through, because those are grounds for a signed denial; CheckPassport
// judges them too.
func ParsePassport(data []byte) (*Passport, error) {
	p, err := decodePassport(data)
	if err == nil {
		err = p.checkTemplate()
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

func decodePassport(data []byte) (*Passport, error) {
	document, err := parseDocument(data)
	if err != nil {
		return nil, err
	}
	if err := checkPassportShape(document); err != nil {
		return nil, err
	}
	p := &Passport{ExpiresAt: timeOf(document.Get("expires_at"))}
	_, inexact := document.Without("limits").Canonical()
	if err := cmp.Or(inexact, document.Decode(p)); err != nil {
		return nil, result.Refuse(CodePassportSchema, "%w", err)
	}
	if p.document, p.inexact = document.Canonicalized(); p.inexact != nil {
		// Every request will be denied, and a denial still needs a digest.
		p.document, _ = strictjson.Parse(slices.Clone(document.Bytes())) // parsed above
	}
	p.digest = digest.Of(p.document.Bytes())
	return p, nil
}

func parseDocument(data []byte) (strictjson.Value, error) {
	if len(data) > limits.OAPDocument {
		return strictjson.Value{}, &limits.SizeError{Limit: limits.OAPDocument}
	}
	return strictjson.ParseFile(data)
}

// timeOf reads a value that is absent, or has passed shape.Time.
func timeOf(v strictjson.Value) (t time.Time) {
	if v.Kind() == strictjson.String {
		t, _ = time.Parse(time.RFC3339, v.Text())
	}
	return t
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// Digest returns the SHA-256 of the passport's RFC 8785 form, by which a
// decision names it.
func (p *Passport) Digest() digest.Digest { return p.digest }

// Bytes returns the JSON that Digest covers.
func (p *Passport) Bytes() []byte { return slices.Clone(p.document.Bytes()) }

// Grants reports whether the passport lists a capability.
func (p *Passport) Grants(capability string) bool {
	return slices.ContainsFunc(p.Capabilities, func(c Capability) bool { return c.ID == capability })
}

// ActiveAt returns nil if the passport is active, and has not expired by then.
func (p *Passport) ActiveAt(at time.Time) error {
	if p.Status != Active {
		return result.Refuse(CodePassportInactive, "the passport's status is %s, want active", p.Status)
	}
	if p.document.Get("expires_at").Kind() == strictjson.String && !at.Before(p.ExpiresAt) {
		return result.Refuse(CodePassportExpired, "the passport expired at %s", stamp(p.ExpiresAt))
	}
	return nil
}

// checkTemplate holds the rules on instances that the schema leaves out.
func (p *Passport) checkTemplate() error {
	switch other := p.document.Get("template_id").Text(); {
	case p.Kind != "instance":
		return nil
	case p.Template == "":
		return result.Refuse(CodeTemplate, `an instance must name its template in "parent_agent_id"`)
	case strings.EqualFold(p.Template, p.ID):
		return result.Refuse(CodeTemplate, `the instance names itself in "parent_agent_id"; name its template`)
	case other != "" && !strings.EqualFold(other, p.Template):
		return result.Refuse(CodeTemplate, `"template_id" is %s and "parent_agent_id" is %s; name one template`,
			text.Quote(other), text.Quote(p.Template))
	}
	return nil
}
