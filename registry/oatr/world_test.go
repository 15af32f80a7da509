package oatr_test

import (
	"fmt"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oatr"
)

const (
	audience = "https://api.example.org"
	noon     = 1780315200 // 2026-06-01T12:00:00Z
)

func at(offset time.Duration) time.Time { return time.Unix(noon, 0).Add(offset) }

// A world is a registry and a token as JSON text, good at noon. Tests edit the
// text, and it is then really signed.
type world struct {
	t            testkit.T
	root, issuer *keys.Signer

	roots, manifest, revocations, header, claims string
	want                                         oatr.Expect
	now                                          time.Time
}

func newWorld(t testkit.T) *world { return newWorldOf(t, keys.EdDSA) }

func newWorldOf(t testkit.T, algorithm keys.Algorithm) *world {
	w := &world{t: t, root: testkit.Key(t, keys.EdDSA), issuer: testkit.Key(t, algorithm), want: oatr.Expect{Audience: audience}, now: at(0)}
	w.roots = `{"schema_version":"1.0.0","registry_id":"test","keys":[{"kid":"root","algorithm":"Ed25519","public_key":"` +
		b64.Encode(w.root.Public().Raw()) + `","status":"active","not_before":"2026-01-01T00:00:00Z","not_after":null}]}`
	const window = `"schema_version":"1.0.0","generated_at":"2026-06-01T11:30:00Z","expires_at":"2026-06-01T12:30:00Z"`
	w.manifest = `{` + window + `,"registry_id":"test","entries":[` + w.entry("acme") + `]}`
	w.revocations = `{` + window + `,"revoked_keys":[],"revoked_issuers":[]}`
	w.header = `{"alg":"` + string(algorithm) + `","kid":"k1","iss":"acme","typ":"agent-attestation+jwt"}`
	w.claims = `{"sub":"agent-7","aud":"` + audience + `","iat":1780315200,"exp":1780315500,"nonce":"n-1","scope":["read:orders","write:notes"],` +
		`"constraints":{"max_cost_usd":5},"user_pseudonym":"pairwise-0b1e55ed","runtime_version":"1.0.0"}`
	return w
}

func (w *world) key(id string) string {
	algorithm := map[keys.Algorithm]string{keys.EdDSA: "Ed25519", keys.ES256: "ECDSA-P256"}[w.issuer.Public().Algorithm()]
	return fmt.Sprintf(`{"kid":%q,"algorithm":%q,"public_key":%q,"status":"active","issued_at":"2026-01-02T00:00:00Z",`+
		`"expires_at":"2027-01-02T00:00:00Z","deprecated_at":null,"revoked_at":null}`, id, algorithm, b64.Encode(w.issuer.Public().Raw()))
}

func (w *world) entry(id string) string {
	return `{"issuer_id":"` + id + `","status":"active","display_name":"Acme","website":"https://acme.example","security_contact":"s@acme.example",` +
		`"added_at":"2026-01-03T00:00:00Z","last_verified":"2026-01-03T00:00:00Z","public_keys":[` + w.key("k1") + `],` +
		`"capabilities":{"supervision_model":"none","audit_logging":true,"immutable_audit":false,"attestation_format":"jwt",` +
		`"max_attestation_ttl_seconds":3600,"capabilities_verified":false}}`
}

// edit replaces text that must be there, given as pairs of old and new.
func (w *world) edit(document *string, pairs ...string) {
	w.t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(*document, pairs[i]) {
			w.t.Fatalf("found no %s in %s", pairs[i], *document)
		}
		*document = strings.Replace(*document, pairs[i], pairs[i+1], 1)
	}
}

// A change makes a world differ from the good one.
type change func(*world)

func inRoots(pairs ...string) change    { return func(w *world) { w.edit(&w.roots, pairs...) } }
func inManifest(pairs ...string) change { return func(w *world) { w.edit(&w.manifest, pairs...) } }
func inList(pairs ...string) change     { return func(w *world) { w.edit(&w.revocations, pairs...) } }
func inHeader(pairs ...string) change   { return func(w *world) { w.edit(&w.header, pairs...) } }
func inClaims(pairs ...string) change   { return func(w *world) { w.edit(&w.claims, pairs...) } }
func after(d time.Duration) change      { return func(w *world) { w.now = at(d) } }

func deprecatedAt(date string) change {
	return inManifest(`"active","issued_at"`, `"deprecated","issued_at"`, `"deprecated_at":null`, `"deprecated_at":`+date)
}

func (w *world) sign(document string) []byte {
	canonical, err := testkit.JSON(w.t, document).Canonical()
	testkit.Check(w.t, err)
	signature, err := w.root.Sign(canonical)
	testkit.Check(w.t, err)
	return fmt.Appendf(nil, `%s,"signature":{"algorithm":"Ed25519","kid":"root","value":%s}}`,
		document[:len(document)-1], strictjson.Quote(b64.Encode(signature)).Bytes())
}

func (w *world) files() oatr.Files {
	return oatr.Files{Manifest: w.sign(w.manifest), Revocations: w.sign(w.revocations)}
}

func (w *world) pinned() oatr.RootKeys {
	roots, err := oatr.ParseRootKeys([]byte(w.roots))
	testkit.Check(w.t, err)
	return roots
}

func (w *world) open() *oatr.Registry {
	registry, err := oatr.Open(w.files(), w.pinned())
	testkit.Check(w.t, err)
	return registry
}

func (w *world) token() string {
	signed := b64.Encode([]byte(w.header)) + "." + b64.Encode([]byte(w.claims))
	signature, err := w.issuer.Sign([]byte(signed))
	testkit.Check(w.t, err)
	return signed + "." + b64.Encode(signature)
}

func (w *world) verify() (*oatr.Attestation, error) { return w.open().Verify(w.token(), w.want, w.now) }

func (w *world) clock() time.Time { return w.now }
