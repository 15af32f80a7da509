package oatr

import (
	"cmp"
	"errors"
	"strconv"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

// A Registry is a manifest and a revocation list whose signatures have
// verified. It never changes, and is safe for concurrent use.
type Registry struct {
	manifest, revocations edition

	issuers map[string]*listedIssuer
	// revoked gives the reason. A name without a key stands for the whole issuer.
	revoked map[keyName]string

	problems []error // the first limits.OATRProblems
	unlisted int     // how many more there are
}

type keyName struct{ issuer, key string }

// Open checks both files against the root keys. It does not look at the time:
// Current does, and so does every check of a token.
func Open(files Files, roots RootKeys) (*Registry, error) {
	r := &Registry{}
	if err := r.readManifest(files.Manifest, roots); err != nil {
		return nil, err
	}
	if err := r.readRevocations(files.Revocations, roots); err != nil {
		return nil, err
	}
	return r, nil
}

// Load is ReadFiles and Open.
func Load(dir string, roots RootKeys) (*Registry, error) {
	files, err := ReadFiles(dir)
	if err != nil {
		return nil, err
	}
	r, err := Open(files, roots)
	return r, input.Named(dir, err)
}

// Current returns nil if the registry may be relied on at the given time. The
// code is CodeRegistryStale only if nothing but its age is wrong.
func (r *Registry) Current(now time.Time) error {
	return cmp.Or(r.inForce(now), r.fresh(now))
}

func (r *Registry) inForce(now time.Time) error {
	return cmp.Or(r.manifest.inForce(now), r.revocations.inForce(now))
}

func (r *Registry) fresh(now time.Time) error {
	return cmp.Or(r.manifest.fresh(now), r.revocations.fresh(now))
}

// Expires returns the time after which the registry is stale.
func (r *Registry) Expires() time.Time {
	if r.revocations.expires.Before(r.manifest.expires) {
		return r.revocations.expires
	}
	return r.manifest.expires
}

func (r *Registry) readManifest(data []byte, roots RootKeys) error {
	r.manifest.file, r.issuers = ManifestFile, map[string]*listedIssuer{}
	signed, err := r.manifest.open(data, roots,
		shape.Required("entries", listOf(limits.OATREntries)),
		shape.Required("registry_id", shape.String))
	if err != nil {
		return input.Named(ManifestFile, err)
	}
	for i, entry := range signed.Get("entries").Elements() {
		id := entry.Get("issuer_id").Text()
		report := func(err error) { r.report(ManifestFile, "entries", i, id, err) }
		issuer := readIssuer(entry, report)
		if r.issuers[id] != nil {
			issuer = &listedIssuer{flaw: errors.New("the issuer is listed twice")}
			report(issuer.flaw)
		}
		if id != "" {
			r.issuers[id] = issuer
		}
	}
	return nil
}

// readRevocations lets an odd revocation revoke all that it might mean: any
// reason and any date count, and a key without a name takes its issuer along.
func (r *Registry) readRevocations(data []byte, roots RootKeys) error {
	const keyList, issuerList = "revoked_keys", "revoked_issuers"
	r.revocations.file, r.revoked = RevocationsFile, map[keyName]string{}
	signed, err := r.revocations.open(data, roots,
		shape.Required(keyList, listOf(limits.OATREntries)),
		shape.Required(issuerList, listOf(limits.OATREntries)))
	if err != nil {
		return input.Named(RevocationsFile, err)
	}
	for _, list := range []string{keyList, issuerList} {
		rule := revocationRule(list == keyList)
		for i, entry := range signed.Get(list).Elements() {
			name := keyName{issuer: entry.Get("issuer_id").Text()}
			if list == keyList {
				name.key = entry.Get("kid").Text()
			}
			r.revoked[name] = entry.Get("reason").Text()
			if err := rule(entry); err != nil {
				r.report(RevocationsFile, list, i, name.issuer, err)
			}
		}
	}
	return nil
}

func revocationRule(ofKey bool) shape.Rule {
	members := []shape.Member{
		shape.Required("issuer_id", shape.NonEmpty),
		shape.Required("revoked_at", shape.Time),
		shape.Required("reason", shape.Enum("key_compromise", "issuer_compromise", "policy_violation", "voluntary_withdrawal", "governance_decision")),
	}
	if ofKey {
		members = append(members, shape.Required("kid", shape.NonEmpty))
	}
	return shape.Open(members...)
}

func (r *Registry) report(file, list string, index int, issuer string, err error) {
	if len(r.problems) == limits.OATRProblems {
		r.unlisted++
		return
	}
	err = strictjson.Within(list, strictjson.Within(strconv.Itoa(index), err))
	r.problems = append(r.problems, result.Refuse(CodeEntryInvalid, "%s, issuer %s, %w", file, text.Quote(issuer), err))
}
