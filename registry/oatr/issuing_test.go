package oatr_test

import (
	"bytes"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

func publish(t *testing.T, now time.Time, entry []byte) *oatr.Registry {
	t.Helper()
	publisher := oatr.Publisher{RegistryID: "test", Root: testkit.Key(t, keys.EdDSA)}
	files, err := publisher.Publish([][]byte{entry}, now, time.Hour)
	testkit.Check(t, err)
	pinned, err := publisher.RootKeys(now)
	testkit.Check(t, err)
	roots, err := oatr.ParseRootKeys(pinned)
	testkit.Check(t, err)
	registry, err := oatr.Open(files, roots)
	testkit.Check(t, err)
	return registry
}

func (w *world) signer() oatr.Signer {
	return oatr.Signer{IssuerID: "acme", KeyID: "k1", Key: w.issuer}
}

func goodClaims() oatr.Claims {
	return oatr.Claims{Subject: "agent-7", Audience: audience, IssuedAt: noon, ExpiresAt: noon + 60}
}

func TestMintedTokensVerify(t *testing.T) {
	pseudonyms := map[string]bool{"": true}
	for _, algorithm := range []keys.Algorithm{keys.EdDSA, keys.ES256} {
		w := newWorldOf(t, algorithm)
		token, err := w.signer().Mint(goodClaims())
		testkit.Check(t, err)
		found, err := publish(t, w.now, []byte(w.entry("acme"))).Verify(token, w.want, w.now)
		testkit.Check(t, err)
		if string(found.Constraints) != "{}" || len(found.Scope) != 0 || pseudonyms[found.UserPseudonym] {
			t.Errorf("got %+v", found)
		}
		pseudonyms[found.UserPseudonym] = true
	}
}

func TestEveryClaimComesBack(t *testing.T) {
	w := newWorld(t)
	claims := oatr.Claims{
		Subject: "a\"gent", Audience: audience, IssuedAt: noon - 1, NotBefore: noon, ExpiresAt: noon + 1, Nonce: "n", Scope: []string{"a b", "é"},
		Constraints: []byte(`{"max":1.50}`), UserPseudonym: "u", RuntimeVersion: "2", Record: digest.Of(nil),
	}
	for field, value := range reflect.ValueOf(claims).Fields() {
		if value.IsZero() {
			t.Errorf("this test leaves out %s", field.Name)
		}
	}
	token, err := w.signer().Mint(claims)
	testkit.Check(t, err)
	found, err := w.open().Verify(token, w.want, w.now)
	testkit.Check(t, err)
	if !reflect.DeepEqual(found.Claims, claims) {
		t.Errorf("got %+v", found.Claims)
	}
}

func TestMintRefusesWhatNoVerifierTakes(t *testing.T) {
	for want, change := range map[string]func(*oatr.Signer, *oatr.Claims){
		"at /sub":          func(_ *oatr.Signer, c *oatr.Claims) { c.Subject = "" },
		"at /constraints":  func(_ *oatr.Signer, c *oatr.Claims) { c.Constraints = []byte("[]") },
		"before it begins": func(_ *oatr.Signer, c *oatr.Claims) { c.ExpiresAt = noon },
		"larger than":      func(_ *oatr.Signer, c *oatr.Claims) { c.Nonce = strings.Repeat("n", limits.Token) },
		"an issuer id":     func(s *oatr.Signer, _ *oatr.Claims) { s.IssuerID = "acme-" },
		"needs a Key":      func(s *oatr.Signer, _ *oatr.Claims) { s.Key = nil },
		"ES384":            func(s *oatr.Signer, _ *oatr.Claims) { s.Key = testkit.Key(t, keys.ES384) },
	} {
		signer, claims := newWorld(t).signer(), goodClaims()
		change(&signer, &claims)
		_, err := signer.Mint(claims)
		testkit.WantError(t, err, want)
	}
}

func TestPublishRefusesWhatNoVerifierTakes(t *testing.T) {
	w := newWorld(t)
	publisher, entry := oatr.Publisher{RegistryID: "test", Root: w.root}, []byte(w.entry("acme"))
	_, err := publisher.Publish([][]byte{entry, entry}, w.now, time.Hour)
	testkit.WantError(t, err, "listed twice")
	_, err = publisher.Publish([][]byte{entry}, w.now, 25*time.Hour)
	testkit.WantCode(t, err, oatr.CodeWindowTooLong)
	publisher.Root = testkit.Key(t, keys.ES256)
	_, err = publisher.Publish([][]byte{entry}, w.now, time.Hour)
	testkit.WantError(t, err, "Ed25519 root key")
}

func TestProofs(t *testing.T) {
	w := newWorld(t)
	proof, err := w.signer().Proof()
	testkit.Check(t, err)
	entry := []byte(w.entry("acme"))
	for _, saved := range testkit.Encodings(bytes.TrimSpace(bytes.ReplaceAll(proof, []byte("\n"), []byte("\r\n")))) {
		testkit.WantCheck(t, oatr.JudgeProof(saved, entry), oatr.CheckSignature, result.Pass, result.OK)
	}
	revoked := strings.Replace(w.key("k0"), "active", "revoked", 1)
	for _, judged := range []result.Result{
		oatr.JudgeProof(proof, []byte(w.entry("other"))),
		oatr.JudgeProof(bytes.Replace(proof, []byte(":acme"), []byte(":other"), 1), []byte(w.entry("other"))),
		oatr.JudgeProof(proof, []byte(strings.Replace(newWorld(t).entry("acme"), `keys":[`, `keys":[`+revoked+",", 1))),
		oatr.JudgeProof(proof[:len(proof)-9], entry),
	} {
		testkit.WantOnlyFailure(t, judged, oatr.CheckSignature, oatr.CodeProofInvalid)
	}
	testkit.WantOnlyFailure(t, oatr.JudgeProof(proof, []byte("{}")), oatr.CheckSignature, oatr.CodeEntryInvalid)
}
