package oatr

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

// A listedIssuer is an entry, reduced to what a token is checked against.
type listedIssuer struct {
	// flaw, if set, makes the whole entry unusable.
	flaw        error
	status      Status
	audited     bool
	maxLifetime int64
	keys        []listedKey
}

type listedKey struct {
	id string
	// flaw, if set, makes this key unusable, and no other.
	flaw   error
	public keys.Public
	status Status
	// deprecated is zero if the entry gives no date.
	issued, expires, deprecated time.Time
	revoked                     bool
}

var entryRule = sync.OnceValue(func() shape.Rule {
	return shape.Open(
		shape.Required("issuer_id", shape.Match(issuerIDSyntax, isIssuerID)),
		shape.Required("display_name", shape.NonEmpty),
		shape.Required("website", shape.NonEmpty),
		shape.Required("security_contact", shape.NonEmpty),
		shape.Required("status", shape.Enum(Active, Suspended, Revoked)),
		shape.Required("added_at", shape.Time),
		shape.Required("last_verified", shape.Time),
		shape.Required("public_keys", listOf(limits.OATRKeys)),
		shape.Required("capabilities", shape.Open(
			shape.Required("supervision_model", shape.String),
			shape.Required("audit_logging", shape.Bool),
			shape.Required("immutable_audit", shape.Bool),
			shape.Required("attestation_format", shape.String),
			shape.Required("max_attestation_ttl_seconds", shape.Int(0, shape.NoMaximum)),
			shape.Required("capabilities_verified", shape.Bool),
		)),
	)
})

var keyRule = sync.OnceValue(func() shape.Rule {
	return shape.Open(
		shape.Required("kid", shape.NonEmpty),
		shape.Required("algorithm", shape.Enum(algorithmEd25519, algorithmP256)),
		shape.Required("public_key", shape.String),
		shape.Required("status", shape.Enum(Active, Deprecated, Revoked)),
		shape.Required("issued_at", shape.Time),
		shape.Required("expires_at", shape.Time),
		shape.Optional("deprecated_at", shape.Nullable(shape.Time)),
		shape.Optional("revoked_at", shape.Nullable(shape.Time)),
	)
})

// listOf is a list of at most limit values, which are each judged apart.
func listOf(limit int) shape.Rule {
	return func(v strictjson.Value) error {
		if v.Kind() != strictjson.Array {
			return shape.Mismatch(v, string(strictjson.Array))
		}
		for i := range v.Elements() {
			if i >= limit {
				return fmt.Errorf("the list is longer than the limit of %d", limit)
			}
		}
		return nil
	}
}

// readIssuer reads one entry, and tells report of each thing odd about it.
func readIssuer(entry strictjson.Value, report func(error)) *listedIssuer {
	if err := entryRule()(entry); err != nil {
		report(err)
		return &listedIssuer{flaw: err}
	}
	capabilities := entry.Get("capabilities")
	issuer := &listedIssuer{status: Status(entry.Get("status").Text()), audited: capabilities.Get("capabilities_verified").True()}
	issuer.maxLifetime, _ = capabilities.Get("max_attestation_ttl_seconds").Int()
	for i, listing := range entry.Get("public_keys").Elements() {
		if err := issuer.addKey(listing); err != nil {
			report(strictjson.Within("public_keys", strictjson.Within(strconv.Itoa(i), err)))
		}
	}
	if issuer.status == Active && !slices.ContainsFunc(issuer.keys, func(k listedKey) bool { return k.status == Active || k.flaw != nil }) {
		report(errors.New("it has no active key"))
	}
	return issuer
}

// addKey lists a key, and returns what is odd about it.
func (i *listedIssuer) addKey(listing strictjson.Value) error {
	id := listing.Get("kid").Text()
	if first := i.key(id); first != nil && id != "" {
		first.flaw = fmt.Errorf("the kid %s is listed twice", text.Quote(id))
		return first.flaw
	}
	key, err := readKey(listing)
	key.id, key.flaw = id, err
	i.keys = append(i.keys, key)
	switch {
	case key.revoked && key.status != Revoked:
		return fmt.Errorf("the key is %s yet has a revoked_at, so it counts as revoked", key.status)
	case key.status == Deprecated && key.deprecated.IsZero():
		return errors.New("the key is deprecated with no deprecated_at, so it has no grace period")
	}
	return err
}

func readKey(listing strictjson.Value) (listedKey, error) {
	var k Key
	if err := decode(listing, keyRule(), &k); err != nil {
		return listedKey{}, err
	}
	public, err := decodeKey(k.Algorithm, k.PublicKey)
	if err != nil {
		return listedKey{}, strictjson.Within("public_key", err)
	}
	key := listedKey{public: public, status: k.Status, issued: k.IssuedAt, expires: k.ExpiresAt, revoked: k.Status == Revoked || k.RevokedAt != nil}
	if k.DeprecatedAt != nil {
		key.deprecated = *k.DeprecatedAt
	}
	return key, k.checkLife()
}

func (i *listedIssuer) key(id string) *listedKey {
	for n := range i.keys {
		if i.keys[n].id == id {
			return &i.keys[n]
		}
	}
	return nil
}

// CheckEntry returns nil if the JSON of an entry is fit to submit.
func CheckEntry(entry []byte) error {
	_, _, err := parseEntry(entry)
	return err
}

func parseEntry(data []byte) (strictjson.Value, *listedIssuer, error) {
	entry, err := strictjson.ParseFile(data)
	if err != nil {
		return entry, nil, result.Refuse(CodeEntryInvalid, "%w", err)
	}
	var oddities []error
	issuer := readIssuer(entry, func(err error) { oddities = append(oddities, err) })
	if len(oddities) > 0 {
		return entry, nil, result.Refuse(CodeEntryInvalid, "%w", errors.Join(oddities...))
	}
	return entry, issuer, nil
}
