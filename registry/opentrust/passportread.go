package opentrust

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
)

// passportJSON holds the members that a decision rests on. There is no check
// against the whole schema, which the registry's own passports do not fit.
type passportJSON struct {
	Tool struct {
		Name        string   `json:"name"`
		Slug        string   `json:"slug"`
		Category    string   `json:"category"`
		Maintainers []string `json:"maintainers"`
	} `json:"tool_identity"`
	Creator struct {
		GitHub string `json:"github"`
	} `json:"creator_identity"`
	Status  string `json:"trust_status"`
	Release struct {
		Version string `json:"version"`
	} `json:"version_hash"`
	Revocation struct {
		Revoked bool   `json:"revoked"`
		Reason  string `json:"reason"`
	} `json:"revocation"`
	Permissions   strictjson.Value   `json:"permission_manifest"`
	SourceFormats []string           `json:"source_formats"`
	Dependencies  []Dependency       `json:"dependencies"`
	Reviews       []review           `json:"review_history"`
	Commerce      commerceJSON       `json:"commercial_status"`
	Callers       CallerRequirements `json:"caller_requirements"`
	CacheTTL      *uint32            `json:"cache_ttl_seconds"`
	Security      struct {
		Transport struct {
			Pinning bool `json:"certificate_pinning"`
		} `json:"transport"`
	} `json:"security"`
}

type commerceJSON struct {
	Status  string `json:"status"`
	Pricing struct {
		Model    string           `json:"model"`
		Amount   strictjson.Value `json:"amount"`
		Currency string           `json:"currency"`
	} `json:"pricing"`
	Payment struct {
		Network string `json:"network"`
		Wallet  string `json:"wallet_address"`
	} `json:"payment_config"`
	Access struct {
		Type string `json:"type"`
	} `json:"access_config"`
	Escrow struct {
		Supported bool `json:"supported"`
	} `json:"escrow_config"`
}

func readPassport(content strictjson.Value) (*Passport, error) {
	var j passportJSON
	err := content.Decode(&j)
	if err != nil {
		return nil, err
	}
	j.Reviews = slices.DeleteFunc(j.Reviews, func(r review) bool { return !signed.Present(r.Attestation) })
	if err := j.check(); err != nil {
		return nil, err
	}
	p := &Passport{
		Slug: j.Tool.Slug, Name: j.Tool.Name, Version: j.Release.Version, Category: j.Tool.Category,
		Revoked: j.Revocation.Revoked, RevocationReason: j.Revocation.Reason,
		Authors: j.Tool.Maintainers, Permissions: declared(j.Permissions), SourceFormats: j.SourceFormats,
		Dependencies: j.Dependencies, Callers: j.Callers, CacheTTL: DefaultPassportTTL,
		PinsCertificates: j.Security.Transport.Pinning, reviews: j.Reviews,
	}
	if j.Creator.GitHub != "" {
		p.Authors = append(p.Authors, j.Creator.GitHub)
	}
	if j.CacheTTL != nil {
		p.CacheTTL = time.Duration(*j.CacheTTL) * time.Second
	}
	if p.Status, err = ParseStatus(j.Status); err != nil {
		return nil, strictjson.Within("trust_status", err)
	}
	if p.Commerce, err = j.Commerce.read(); err != nil {
		return nil, &strictjson.Error{Pointer: "/commercial_status/pricing/amount", Err: err}
	}
	return p, nil
}

func (j *passportJSON) check() error {
	switch {
	case j.Release.Version == "":
		return errors.New("version_hash.version is missing")
	case j.Permissions.Kind() != strictjson.Object:
		return errors.New("permission_manifest is missing, or is not an object")
	case len(j.Dependencies) > limits.OpenTrustDependencies:
		return fmt.Errorf("it names more than the limit of %d dependencies", limits.OpenTrustDependencies)
	case len(j.Reviews) > limits.OpenTrustReviews:
		return fmt.Errorf("it holds more than the limit of %d attestations", limits.OpenTrustReviews)
	}
	for _, dependency := range j.Dependencies {
		if err := checkSlug(dependency.Slug); err != nil {
			return strictjson.Within("dependencies", err)
		}
	}
	return strictjson.Within("tool_identity", strictjson.Within("slug", checkSlug(j.Tool.Slug)))
}

// checkSlug also keeps a slug fit for a URL's path, and keeps colons out of
// the string that reviewers sign.
func checkSlug(slug string) error {
	if slug == "" || len(slug) > limits.Name || strings.Trim(slug, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
		return fmt.Errorf("found %s, want a slug of a-z, 0-9 and hyphens", text.Quote(slug))
	}
	return nil
}

// declared counts a scope object as a permission asked for.
func declared(manifest strictjson.Value) (permissions []string) {
	for name, value := range manifest.Members() {
		if signed.Present(value) && (value.Kind() != strictjson.Bool || value.True()) && !name.Is("notes") {
			permissions = append(permissions, name.Text())
		}
	}
	return permissions
}

func (j *commerceJSON) read() (Commerce, error) {
	c := Commerce{
		Charges: j.Status != "" && j.Status != "free", Model: j.Pricing.Model, Currency: cmp.Or(j.Pricing.Currency, "USDC"),
		Network: cmp.Or(j.Payment.Network, "base"), Wallet: j.Payment.Wallet, Access: j.Access.Type, Escrow: j.Escrow.Supported,
	}
	if !signed.Present(j.Pricing.Amount) {
		return c, nil
	}
	price, err := ParseAmount(signed.Number(j.Pricing.Amount))
	c.Price, c.Charges = &price, c.Charges || !price.IsZero()
	return c, err
}
