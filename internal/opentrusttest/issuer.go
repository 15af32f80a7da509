// Package opentrusttest is an OpenTrust deployment for tests: issuers that
// really sign, and a registry and a blockchain node on loopback.
package opentrusttest

import (
	"fmt"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/opentrust"
)

// Slug is the tool that a passport describes, unless a test says otherwise.
const Slug = "order-desk"

// Noon is the time of tests that bring their own clock, and of the examples.
func Noon() time.Time { return time.Date(2026, 6, 1, 12, 0, 0, 0, time.UTC) }

// Stamp writes a time as OpenTrust does.
func Stamp(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

// An Issuer is a registry, a reviewer or an operator. Its methods take members,
// such as `"trust_status":"disputed"`, that replace those of a good document.
type Issuer struct {
	t      testkit.T
	KeyID  string
	Signer *keys.Signer
}

// NewIssuer makes a key with the id that a registry would give to owner.
func NewIssuer(t testkit.T, owner string) *Issuer {
	return &Issuer{t, owner + "-2026-v1", testkit.Key(t, keys.EdDSA)}
}

// In returns the same issuer for use in another test, such as a fuzz target.
func (i *Issuer) In(t testkit.T) *Issuer { return &Issuer{t, i.KeyID, i.Signer} }

func (i *Issuer) merge(base string, members []string) strictjson.Value {
	i.t.Helper()
	document := testkit.JSON(i.t, base)
	for _, list := range members {
		for name, value := range testkit.JSON(i.t, "{"+list+"}").Members() {
			document = document.With(name.Text(), value)
		}
	}
	return document
}

// Key returns the issuer's entry in a key set.
func (i *Issuer) Key(members ...string) string {
	return string(i.merge(fmt.Sprintf(`{"key_id":%q,"public_key":%q}`, i.KeyID, b64.Encode(i.Signer.Public().Raw())), members).Bytes())
}

// KeyFile returns a key set with the issuer's key alone.
func (i *Issuer) KeyFile(members ...string) []byte {
	return []byte(`{"keys":[` + i.Key(members...) + `]}`)
}

// Keys is KeyFile, parsed.
func (i *Issuer) Keys(members ...string) *opentrust.KeySet {
	i.t.Helper()
	set, err := opentrust.ParseKeys(i.KeyFile(members...))
	testkit.Check(i.t, err)
	return set
}

func (i *Issuer) block(message []byte, more string) strictjson.Value {
	signature, err := i.Signer.Sign(message)
	testkit.Check(i.t, err)
	return i.merge(fmt.Sprintf(`{"key_id":%q,"algorithm":"ed25519","value":%q}`, i.KeyID, b64.Encode(signature)), []string{more})
}

// RegistryBlock returns a registry's signature over a document.
func (i *Issuer) RegistryBlock(covered strictjson.Value) strictjson.Value {
	hash := digest.Of(covered.Sorted())
	return i.block([]byte(hash), fmt.Sprintf(`"payload_hash":%q`, hash))
}

// Draft returns a passport without a signature.
func (i *Issuer) Draft(members ...string) strictjson.Value {
	i.t.Helper()
	return i.merge(`{"spec_version":"0.1.0",`+Named(Slug)+`,"creator_identity":{"github":"example-author"},
		"trust_status":"community_reviewed","version_hash":{"version":"1.2.0"},"capabilities":["Look up and refund orders"],
		"permission_manifest":{"network":true,"file":false},"source_formats":["mcp"],"security":{}}`, members)
}

// Passport returns a passport whose signature covers all but itself.
func (i *Issuer) Passport(members ...string) []byte {
	i.t.Helper()
	draft := i.Draft(members...)
	return draft.With("security", draft.Get("security").With("registry_signature", i.RegistryBlock(draft))).Indented()
}

// Opened is Passport, verified.
func (i *Issuer) Opened(members ...string) *opentrust.Passport {
	i.t.Helper()
	p, err := opentrust.OpenPassport(i.Passport(members...), i.Keys(), opentrust.Variants{}, Noon())
	testkit.Check(i.t, err)
	return p
}

// List returns a revocation list.
func (i *Issuer) List(version int, at time.Time, members ...string) []byte {
	i.t.Helper()
	list := i.merge(fmt.Sprintf(`{"version":%d,"updated_at":%q,"passports":[],"operator_keys":[]}`, version, Stamp(at)), members)
	return list.With("signature", i.RegistryBlock(list)).Bytes()
}

// OpenedList is List at version 1, verified.
func (i *Issuer) OpenedList(at time.Time, members ...string) *opentrust.List {
	i.t.Helper()
	list, err := opentrust.OpenList(i.List(1, at, members...), i.Keys(), at)
	testkit.Check(i.t, err)
	return list
}

// Review returns an entry of review_history that attests a version of Slug.
func (i *Issuer) Review(reviewer, version string, at time.Time) string {
	payload := Slug + ":" + version + ":reviewer_signed:" + Stamp(at)
	return fmt.Sprintf(`{"status":"reviewer_signed","timestamp":%q,"reviewer":%q,"attestation":%s}`,
		Stamp(at), reviewer, i.block(digest.Of([]byte(payload)).Sum(), fmt.Sprintf(`"payload":%q`, payload)).Bytes())
}

// Token returns a token of the operator "example-org", good for an hour from Noon.
func (i *Issuer) Token(members ...string) []byte {
	i.t.Helper()
	token := i.merge(fmt.Sprintf(`{"agent_id":"registry.example/example-org/support","agent_type":"supervised","issued_at":%q,"expires_at":%q,
		"operator":{"identity_type":"github_org","identity_value":"example-org"}}`, Stamp(Noon()), Stamp(Noon().Add(time.Hour))), members)
	return token.With("signature", i.block(digest.Of(token.Sorted()).Sum(), "")).Sorted()
}

// Named is the member that gives a passport its slug.
func Named(slug string) string {
	return fmt.Sprintf(`"tool_identity":{"name":%[1]q,"slug":%[1]q,"category":"commerce","source_url":"https://example.org/%[1]s"}`, slug)
}

// Reviewed is the members of a passport at a status that needs reviews.
func Reviewed(status opentrust.Status, reviews ...string) string {
	return fmt.Sprintf(`"trust_status":%q,"review_history":[%s]`, status, strings.Join(reviews, ","))
}

// Needs is the member that names dependencies.
func Needs(slugs ...string) string {
	return `"dependencies":[{"slug":"` + strings.Join(slugs, `"},{"slug":"`) + `"}]`
}

// Priced is the member of a tool that is paid for each call, by a proof.
func Priced(amount, network, wallet string) string {
	return fmt.Sprintf(`"commercial_status":{"status":"pay_per_use","pricing":{"model":"per_call","amount":%s,"currency":"USDC"},
		"payment_config":{"type":"crypto_direct","network":%q,"wallet_address":%q},"access_config":{"type":"transaction_proof"}}`, amount, network, wallet)
}

// Revokes is the member of a list that revokes every version of a tool.
func Revokes(slug string, at time.Time) string {
	return fmt.Sprintf(`"passports":[{"slug":%q,"version":"*","revoked_at":%q,"reason":"malware_detected"}]`, slug, Stamp(at))
}
