package opentrust

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/opentrust/internal/signed"
	"github.com/trace-attest/trace/result"
)

// The codes of a genuine list that is not the current one.
const (
	CodeListStale    result.Code = "opentrust_list_stale"
	CodeListFuture   result.Code = "opentrust_list_future"
	CodeListRollback result.Code = "opentrust_list_rollback"
)

const (
	// MaxListAge is how long after it was signed a revocation list counts.
	MaxListAge = 600 * time.Second
	// MaxListTTL is the longest that a revocation list is cached.
	MaxListTTL = 300 * time.Second
)

const everyVersion = "*"

// A List is a registry's signed revocation list. A nil List revokes nothing.
type List struct {
	Version   int64
	UpdatedAt time.Time
	// TTL is how long the list may be cached.
	TTL time.Duration
	// Key is the registry's key that signed the list.
	Key Key

	passports    map[release]Revocation
	operatorKeys map[string]Revocation
	cutoff       time.Time
}

type release struct{ slug, version string }

// A Revocation is an entry of a List. It revokes whatever its reason, and At
// is zero if it has no readable date.
type Revocation struct {
	At     time.Time
	Reason string
}

func (r Revocation) String() string {
	if r.At.IsZero() {
		return text.Quote(r.Reason)
	}
	return text.Quote(r.Reason) + " since " + stamp(r.At)
}

// OpenList returns the list if one of the registry's keys signed it, and it is
// current at the given time. Pass it to State.Advance to rule out a rollback.
func OpenList(data []byte, registry *KeySet, at time.Time) (*List, error) {
	list, err := OpenArchivedList(data, registry)
	if err == nil {
		err = list.CurrentAt(at)
	}
	if err != nil {
		return nil, err
	}
	return list, nil
}

// OpenArchivedList is OpenList without the limit on age, for an audit of the
// past. The list says nothing about the time after its UpdatedAt.
func OpenArchivedList(data []byte, registry *KeySet) (*List, error) {
	document, err := signed.Parse(data, limits.OpenTrustList)
	if err != nil {
		return nil, err
	}
	signature := document.Get("signature")
	if !signed.Present(signature) {
		return nil, result.Refuse(CodeUnsigned, "the list has no signature, so anyone could have emptied it")
	}
	block, err := signed.Read(signature)
	if err != nil {
		return nil, strictjson.Within("signature", err)
	}
	list := &List{TTL: MaxListTTL, passports: map[release]Revocation{}, operatorKeys: map[string]Revocation{}}
	if list.Key, err = registry.registrySigner(block, signed.Hash(document.Without("signature")), false); err != nil {
		return nil, err
	}
	if err := list.read(document); err != nil {
		return nil, err
	}
	if err := list.Key.ValidAt(list.UpdatedAt, 0); err != nil {
		return nil, err
	}
	return list, nil
}

func (l *List) read(document strictjson.Value) error {
	// The specification calls the list "passports" in one place and "revoked" in another.
	passports := shape.List(l.addPassport)
	err := shape.Open(
		shape.Required("version", shape.Int(0, shape.NoMaximum)),
		shape.Required("updated_at", shape.Time),
		shape.Optional("ttl_seconds", shape.Int(0, shape.NoMaximum)),
		shape.Optional("passports", passports),
		shape.Optional("revoked", passports),
		shape.Optional("operator_keys", shape.List(l.addOperatorKey)),
		// One key signs both kinds alike, and a tool's author writes much of a passport.
		shape.Optional("tool_identity", func(strictjson.Value) error { return errors.New("this is a passport, not a revocation list") }),
	)(document)
	if err != nil {
		return err
	}
	if !document.Get("passports").Exists() && !document.Get("revoked").Exists() {
		return errors.New(`the member "passports" is missing`)
	}
	l.Version, _ = document.Get("version").Int()
	l.UpdatedAt, _ = time.Parse(time.RFC3339, document.Get("updated_at").Text())
	if seconds, given := document.Get("ttl_seconds").Int(); given && seconds < int64(MaxListTTL/time.Second) {
		l.TTL = time.Duration(seconds) * time.Second
	}
	return nil
}

func (l *List) addPassport(entry strictjson.Value) error {
	slug := cmp.Or(entry.Get("slug").Text(), entry.Get("passport_id").Text())
	if slug == "" {
		return errors.New(`the member "slug" is missing`)
	}
	return addRevocation(l.passports, release{slug, cmp.Or(entry.Get("version").Text(), everyVersion)}, entry)
}

func (l *List) addOperatorKey(entry strictjson.Value) error {
	id := entry.Get("key_id").Text()
	if id == "" {
		return errors.New(`the member "key_id" is missing`)
	}
	return addRevocation(l.operatorKeys, id, entry)
}

// addRevocation keeps the earliest of several entries for one thing.
func addRevocation[K comparable](into map[K]Revocation, what K, entry strictjson.Value) error {
	at, _ := time.Parse(time.RFC3339, entry.Get("revoked_at").Text())
	if known, listed := into[what]; !listed || at.Before(known.At) {
		into[what] = Revocation{at, entry.Get("reason").Text()}
	}
	if len(into) > limits.OpenTrustRevocations {
		return fmt.Errorf("more than the limit of %d revocations", limits.OpenTrustRevocations)
	}
	return nil
}
