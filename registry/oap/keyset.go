package oap

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/keys"
)

const registryPrefix, ownerPrefix = "oap:registry:", "oap:owner:"

// A KeySet holds the trusted signers of decisions, by their full key ids.
type KeySet map[string]Key

// A Key signs decisions until it Expires, or for ever if that is zero.
type Key struct {
	Public  keys.Public
	Expires time.Time
}

// Load is Add for a file.
func (s KeySet) Load(path, domain string) error {
	data, err := input.Read(path, limits.Key)
	if err != nil {
		return err
	}
	return input.Named(path, s.Add(data, domain))
}

// Add trusts the Ed25519 signing keys of a JWK set. domain is that of the owner
// who published the set, or "" for a registry's. It completes each bare key id,
// and an owner's set may hold no id from outside its domain.
func (s KeySet) Add(jwks []byte, domain string) error {
	prefix := registryPrefix
	if domain != "" {
		prefix = ownerPrefix + domain + ":"
	}
	document, err := strictjson.ParseFile(jwks)
	if err != nil {
		return err
	}
	if err := shape.Open(shape.Required("keys", shape.List(shape.Open())))(document); err != nil {
		return fmt.Errorf("not a JWK set: %w", err)
	}
	merged, found := maps.Collect(maps.All(s)), false
	for i, jwk := range document.Get("keys").Elements() {
		if !signsDecisions(jwk) {
			continue
		}
		if err := KeySet(merged).addJWK(jwk, prefix); err != nil {
			return strictjson.Within("keys", strictjson.Within(strconv.Itoa(i), err))
		}
		found = true
	}
	if !found {
		return errors.New("the set holds no Ed25519 signing key")
	}
	maps.Copy(s, merged)
	return nil
}

func signsDecisions(jwk strictjson.Value) bool {
	absentOr := func(name, want string) bool { return !jwk.Get(name).Exists() || jwk.Get(name).Is(want) }
	return jwk.Get("crv").Is("Ed25519") && absentOr("use", "sig") && absentOr("alg", string(keys.EdDSA))
}

func (s KeySet) addJWK(jwk strictjson.Value, prefix string) error {
	var key Key
	rule := shape.Open(shape.Required("kid", shape.NonEmpty), shape.Optional("exp", unixTime))
	if err := cmp.Or(rule(jwk), key.Public.UnmarshalJSON(jwk.Bytes())); err != nil {
		return err
	}
	if seconds, expires := jwk.Get("exp").Int(); expires {
		key.Expires = time.Unix(seconds, 0)
	}
	id := jwk.Get("kid").Text()
	if !strings.HasPrefix(id, "oap:") {
		id = prefix + id
	}
	if prefix != registryPrefix && !strings.HasPrefix(id, prefix) {
		return fmt.Errorf("found the key id %s, want one that begins %s", text.Quote(id), text.Quote(prefix))
	}
	if known, taken := s[id]; taken && (known.Public != key.Public || !known.Expires.Equal(key.Expires)) {
		return fmt.Errorf("the key id %s is given to two keys; keep one", text.Quote(id))
	}
	s[id] = key
	return checkKeyID(id)
}

// JWKS returns the set as it is published at /.well-known/oap/jwks.json.
func (s KeySet) JWKS() ([]byte, error) {
	type published struct {
		ID        string           `json:"kid"`
		Use       string           `json:"use"`
		Algorithm keys.Algorithm   `json:"alg"`
		Type      strictjson.Value `json:"kty"`
		Curve     strictjson.Value `json:"crv"`
		X         strictjson.Value `json:"x"`
		Expiry    int64            `json:"exp,omitzero"`
	}
	var list []published
	for _, id := range slices.Sorted(maps.Keys(s)) {
		jwk, err := strictjson.Parse(s[id].Public.JWK())
		if err := cmp.Or(checkKey(id, s[id].Public), err); err != nil {
			return nil, err
		}
		list = append(list, published{id, "sig", keys.EdDSA, jwk.Get("kty"), jwk.Get("crv"), jwk.Get("x"), max(0, s[id].Expires.Unix())})
	}
	document, err := strictjson.Marshal(map[string][]published{"keys": list})
	return document.Indented(), err
}

func unixTime(v strictjson.Value) error {
	const year10000 = 253_402_300_800
	return shape.Int(0, year10000)(v)
}

func checkKey(id string, key keys.Public) error {
	if key.Algorithm() != keys.EdDSA {
		return fmt.Errorf("found an %s key, and OAP signs with Ed25519 (openssl genpkey -algorithm ed25519)", key.Algorithm())
	}
	return checkKeyID(id)
}

func checkKeyID(id string) error {
	if name, ok := strings.CutPrefix(id, registryPrefix); ok && isKeyName(name) {
		return nil
	}
	if rest, ok := strings.CutPrefix(id, ownerPrefix); ok {
		if domain, name, _ := strings.Cut(rest, ":"); isKeyName(domain) && isKeyName(name) {
			return nil
		}
	}
	return fmt.Errorf("found the key id %s, want oap:registry:ID or oap:owner:DOMAIN:ID", text.Quote(id))
}

func isKeyName(s string) bool {
	return s != "" && strings.Trim(s, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-") == ""
}
