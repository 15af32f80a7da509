package oatr_test

import (
	"testing"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/registry/oatr"
	"github.com/trace-attest/trace/result"
)

// The fuzzers sign what they are given, to reach the code behind the signatures.

func FuzzToken(f *testing.F) {
	good := newWorld(f)
	registry := good.open()
	f.Add(good.header, good.claims)
	f.Fuzz(func(t *testing.T, header, claims string) {
		w := *good
		w.t, w.header, w.claims = t, header, claims
		found, err := registry.Verify(w.token(), w.want, w.now)
		if result.CodeOf(err) == result.Malformed {
			t.Errorf("a refusal without a code: %v", err)
		}
		if err == nil && (found.Issuer != "acme" || found.Audience != audience || found.ExpiresAt <= noon || found.Subject == "") {
			t.Errorf("accepted %+v", found)
		}
	})
}

func FuzzRegistry(f *testing.F) {
	good := newWorld(f)
	token, roots := good.token(), good.pinned()
	f.Add(good.manifest, good.revocations)
	f.Add(good.manifest, `{"revoked_keys":[{"issuer_id":"acme","kid":"k1",`+revokedAt+`}]}`)
	f.Fuzz(func(t *testing.T, manifest, revocations string) {
		w := *good
		w.t = t
		signed := func(document string) []byte {
			if v, err := strictjson.Parse([]byte(document)); err == nil && v.Kind() == strictjson.Object {
				if canonical, err := v.Canonical(); err == nil {
					return w.sign(string(canonical))
				}
			}
			return []byte(document)
		}
		files := oatr.Files{Manifest: signed(manifest), Revocations: signed(revocations)}
		if oatr.JudgeRegistry(files, roots, w.now).Verdict == result.Rejected && oatr.JudgeToken(token, files, roots, w.want, w.now).Verdict != result.Rejected {
			t.Error("a rejected registry verified a token")
		}
	})
}

func FuzzRootKeys(f *testing.F) {
	w := newWorld(f)
	files := w.files()
	f.Add([]byte(w.roots))
	f.Fuzz(func(t *testing.T, data []byte) {
		roots, parseErr := oatr.ParseRootKeys(data)
		if _, err := oatr.Open(files, roots); parseErr != nil && err == nil {
			t.Error("refused root keys opened a registry")
		}
	})
}

func FuzzProof(f *testing.F) {
	w := newWorld(f)
	proof, _ := w.signer().Proof()
	f.Add(proof, []byte(w.entry("acme")))
	f.Fuzz(func(t *testing.T, proof, entry []byte) {
		if oatr.JudgeProof(proof, entry).Verdict == result.Accepted && oatr.CheckEntry(entry) != nil {
			t.Error("accepted a proof for an odd entry")
		}
	})
}
