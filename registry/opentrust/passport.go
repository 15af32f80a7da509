package opentrust

import (
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
	"github.com/trace-attest/trace/result"
)

// DefaultPassportTTL is how long a passport that names no time may be cached.
const DefaultPassportTTL = time.Hour

// A Passport is what the registry has signed about a tool.
type Passport struct {
	Slug, Name, Version, Category string
	// Status is the passport's own. Tool.Status takes dependencies into account.
	Status           Status
	Revoked          bool
	RevocationReason string
	// Authors are the GitHub handles of the creator and the maintainers.
	Authors []string
	// Permissions names those that the tool asks for, with a scope or without.
	Permissions   []string
	SourceFormats []string
	Dependencies  []Dependency
	Commerce      Commerce
	Callers       CallerRequirements
	CacheTTL      time.Duration
	// PinsCertificates is false unless the registry signed that it is true.
	PinsCertificates bool

	// Key is the registry's key that signed the passport.
	Key Key
	// Unsigned names the members of "security" that the signature leaves out.
	Unsigned []string
	// Document is the passport as it was given.
	Document []byte

	reviews []review
}

// A Dependency is another tool that a tool needs.
type Dependency struct {
	Slug       string `json:"slug"`
	MinVersion string `json:"min_version"`
}

// Commerce is what a tool costs, and how it is paid.
type Commerce struct {
	// Charges means that the passport names a price above 0, or a commercial
	// status other than "free". One that says nothing does not charge.
	Charges bool
	// Price is nil if the passport names none. It is per unit of Model, such
	// as "per_call", and in Currency.
	Price           *Amount
	Model, Currency string
	Network, Wallet string
	// Access is how a payer shows that they paid, such as "transaction_proof".
	Access string
	// Escrow says whether the tool supports it.
	Escrow bool
}

// CallerRequirements are what a tool asks of the agents that call it.
type CallerRequirements struct {
	MinTrust       string   `json:"min_agent_trust_status"`
	AllowedOrgs    []string `json:"allowed_orgs"`
	SpendPolicy    bool     `json:"require_spend_policy"`
	MaxDepth       *int     `json:"max_caller_depth"`
	RootAgentsOnly bool     `json:"deny_agent_callers"`
}

// Variants admit ways of signing a passport that the specification does not
// describe, but some of OpenTrust's own code uses. The zero value admits none.
type Variants struct {
	// RawDigest admits a signature over the hash's 32 bytes, not its text.
	RawDigest bool
	// TopLevel admits a signature under "signature", outside "security".
	TopLevel bool
}

// OpenPassport returns the passport if one of the registry's keys signed it and
// is valid at the given time. Whether the tool is any good is for Rules to say.
func OpenPassport(data []byte, registry *KeySet, variants Variants, at time.Time) (*Passport, error) {
	document, err := signed.Parse(data, limits.OpenTrustPassport)
	if err != nil {
		return nil, err
	}
	// A registry's API may wrap the passport in an object that nobody signs.
	if inner := document.Get("passport"); inner.Kind() == strictjson.Object && !document.Get("tool_identity").Exists() {
		document, data = inner, inner.Bytes()
	}
	cover, err := coverageOf(document, variants)
	if err != nil {
		return nil, err
	}
	key, err := registry.registrySigner(cover.block, cover.hash, variants.RawDigest)
	if err != nil {
		return nil, err
	}
	if err := key.ValidAt(at, RotationGrace); err != nil {
		return nil, err
	}
	p, err := readPassport(cover.content)
	if err != nil {
		return nil, err
	}
	p.Key, p.Unsigned, p.Document = key, cover.unsigned, data
	return p, nil
}

// String returns the slug and the version.
func (p *Passport) String() string { return p.Slug + " " + p.Version }

// coverage is the part of a passport that its signature is about.
type coverage struct {
	block    signed.Block
	content  strictjson.Value
	hash     digest.Digest
	unsigned []string
}

func coverageOf(document strictjson.Value, variants Variants) (c coverage, err error) {
	security := document.Get("security")
	block := security.Get("registry_signature")
	if !signed.Present(block) {
		return topLevelCoverage(document, variants)
	}
	if c.block, err = signed.Read(block); err != nil {
		return c, strictjson.Within("security", strictjson.Within("registry_signature", err))
	}
	// The specification's prose leaves out the signature alone.
	rest := security.Without("registry_signature")
	c.content = document.With("security", rest)
	if c.hash = signed.Hash(c.content); c.hash == c.block.Hash {
		return c, nil
	}
	// Its sample code leaves out all of "security".
	c.content = document.Without("security")
	c.hash = signed.Hash(c.content)
	for name := range rest.Members() {
		c.unsigned = append(c.unsigned, name.Text())
	}
	return c, nil
}

func topLevelCoverage(document strictjson.Value, variants Variants) (c coverage, err error) {
	block := document.Get("signature")
	switch {
	case !signed.Present(block):
		return c, result.Refuse(CodeUnsigned, "it has no security.registry_signature, so anyone could have written it")
	case !variants.TopLevel:
		return c, result.Refuse(CodeUnsigned, "it has no security.registry_signature; a top-level signature counts only if you admit that variant")
	}
	c.block, err = signed.Read(block)
	c.content = document.Without("signature")
	c.hash = signed.Hash(c.content)
	return c, strictjson.Within("signature", err)
}
