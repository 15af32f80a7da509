package record_test

import (
	"bytes"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

func sign(t testkit.T, claims record.Claims, signer *keys.Signer, format record.Format) []byte {
	t.Helper()
	signed, err := record.Sign(claims, signer, format)
	testkit.Check(t, err)
	return signed
}

// signAnything signs a document without the checks that Sign makes.
func signAnything(t testkit.T, document strictjson.Value, signer *keys.Signer) []byte {
	t.Helper()
	canonical, err := document.Without("signature").Canonical()
	testkit.Check(t, err)
	signature, err := signer.Sign(canonical)
	testkit.Check(t, err)
	return document.With("signature", strictjson.Quote(b64.Encode(signature))).Bytes()
}

func TestRoundTrip(t *testing.T) {
	for _, profile := range []record.Profile{record.V01, record.V02, record.V03Draft} {
		for _, algorithm := range []keys.Algorithm{keys.EdDSA, keys.ES256, keys.ES384} {
			for _, format := range []record.Format{record.JSON, record.COSE} {
				claims, signer := fixture.Claims(profile), testkit.Key(t, algorithm)
				claims.Confirmation.Key = signer.Public()
				opened, err := record.Open(sign(t, claims, signer, format))
				testkit.Check(t, err)
				if opened.Format != format || !reflect.DeepEqual(opened.Claims, claims) {
					t.Errorf("%s %s %s: got %+v", profile, algorithm, format, opened.Claims)
				}
			}
		}
	}
}

func TestChangingAnyClaimBreaksTheSignature(t *testing.T) {
	document := testkit.JSON(t, string(sign(t, fixture.Claims(record.V02), testkit.Key(t, keys.ES256), record.JSON)))
	paths := pathsOf(document)
	if len(paths) < 45 {
		t.Fatalf("found only %d members", len(paths))
	}
	for _, path := range paths {
		for _, replacement := range []strictjson.Value{{}, strictjson.Quote("other"), testkit.JSON(t, "1790000001")} {
			_, err := record.Open(replaced(document, path, replacement).Bytes())
			if code := result.CodeOf(err); err == nil || code == record.CodeSchema || code == record.CodeProfileUnknown {
				t.Errorf("%v as %s: the signature held (%v)", path, replacement.Bytes(), err)
			}
		}
	}
}

func pathsOf(v strictjson.Value) (paths [][]string) {
	for name, value := range v.Members() {
		paths = append(paths, []string{name.Text()})
		for _, inner := range pathsOf(value) {
			paths = append(paths, append([]string{name.Text()}, inner...))
		}
	}
	return paths
}

// replaced sets the member at path, or removes it if value is absent.
func replaced(v strictjson.Value, path []string, value strictjson.Value) strictjson.Value {
	if len(path) == 0 {
		return value
	}
	return v.With(path[0], replaced(v.Get(path[0]), path[1:], value))
}

func TestBadInputNamesPlaceAndCause(t *testing.T) {
	signer := testkit.Key(t, keys.EdDSA)
	good := string(sign(t, fixture.Claims(record.V02), signer, record.JSON))
	edit := func(old, replacement string) string { return strings.Replace(good, old, replacement, 1) }
	resign := func(document string) string { return string(signAnything(t, testkit.JSON(t, document), signer)) }
	otherKey := replaced(testkit.JSON(t, good), []string{"cnf", "jwk"}, testkit.JSON(t, string(testkit.Key(t, keys.ES384).Public().JWK())))
	for _, c := range []struct {
		document string
		code     result.Code
		message  string
	}{
		{edit(`"iat"`, `"subject": "did:x:y", "iat"`), result.Malformed, `line 4, at /subject: duplicate member name`},
		{edit("internal", "intern\xe4l"), result.Malformed, "at /data_class: invalid UTF-8"},
		{edit("1790000000", "1790000000.00000001"), result.Malformed, "at /iat: canonical JSON would round"},
		{good[:len(good)/2], result.Malformed, "cut short"},
		{"\x04\x00\x02\x00\x81\x00\x00\x00\x00", result.Malformed, "trace-verify evidence"},
		{"\x89PNG", result.Malformed, "not valid JSON"},
		{good + strings.Repeat(" ", limits.Record), result.Malformed, "larger than the limit of 4 MiB"},
		{`{"name":"left-pad"}`, record.CodeNotARecord, `"eat_profile" is missing`},
		{string(signer.Public().JWK()), record.CodeNotARecord, "this is a key"},
		{edit("eat_profile", "EAT_profile"), record.CodeNotARecord, "wrongly cased"},
		{string(testkit.JSON(t, good).Without("signature").Bytes()), record.CodeSignatureMissing, "no member"},
		{edit(`"signature": "`, `"signature": "\n`), record.CodeSignatureInvalid, "at /signature"},
		{string(otherKey.Bytes()), record.CodeSignatureInvalid, "it has 64 bytes, and an ES384 key makes 96"},
		{resign(edit(`"kty"`, `"d": "AA", "kty"`)), record.CodeKeyInvalid, `at /cnf/jwk: the member "d" is private`},
		{resign(edit("trace-v0.2", "trace-v9")), record.CodeProfileUnknown, "at /eat_profile"},
		{resign(edit(record.V02.URI(), "v0.2")), record.CodeProfileUnknown, "at /eat_profile"},
		{resign(edit("model_id", "Model_ID")), record.CodeSchema, `at /model/Model_ID: wrongly cased member name; write "model_id"`},
		{resign(edit("software-only", "tpm2")), record.CodeSchema, "at /origin/kind"},
		{resign(edit(record.V02.URI(), record.V01.URI())), record.CodeSchema, "at /appraisal/provenance_depth_verified: unknown member"},
		{resign(edit(`"nonce":`, `"evidence": {"format": "tpm2-quote", "quote": "AA"}, "nonce":`)), record.CodeSchema, "at /runtime/evidence: unknown member"},
		{resign(strings.Replace(edit(`"nonce":`, `"evidence": {"format": "tpm2-quote"}, "nonce":`), "v0.2", "v0.3", 1)), record.CodeSchema, `either "quote" or`},
	} {
		_, err := record.Open([]byte(c.document))
		testkit.WantCode(t, err, c.code)
		testkit.WantError(t, err, c.message)
	}
}

func TestSavedFilesReadAlike(t *testing.T) {
	clean := sign(t, fixture.Claims(record.V01), testkit.Key(t, keys.EdDSA), record.JSON)
	want, err := record.Open(clean)
	testkit.Check(t, err)
	for name, saved := range testkit.Encodings(bytes.ReplaceAll(clean, []byte("\n"), []byte("\r\n\r\n"))) {
		if got, err := record.Open(saved); err != nil || got.Digest() != want.Digest() {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestSignRefusesWhatOpenWould(t *testing.T) {
	for want, change := range map[string]func(*record.Claims){
		"at /subject":               func(c *record.Claims) { c.Subject = "agent-7" },
		"invalid UTF-8":             func(c *record.Claims) { c.DataClass = "\xff" },
		"at /transparency":          func(c *record.Claims) { c.Transparency = "not a URI" },
		"at /origin: unknown":       func(c *record.Claims) { c.Origin = &record.Origin{Kind: "self", Producer: "p"} },
		"use profile v0.2":          func(c *record.Claims) { c.Policy.EnforcementMode = record.Declared },
		"needs the model's version": func(c *record.Claims) { c.Model.Version = "" },
		"unknown profile":           func(c *record.Claims) { c.Profile = "v7" },
		"larger than the limit":     func(c *record.Claims) { c.DataClass = strings.Repeat("x", limits.Record) },
	} {
		for _, format := range []record.Format{record.JSON, record.COSE} {
			claims := fixture.Claims(record.V01)
			change(&claims)
			_, err := record.Sign(claims, testkit.Key(t, keys.EdDSA), format)
			testkit.WantError(t, err, want)
		}
	}
}

func TestV01Spellings(t *testing.T) {
	claims := fixture.Claims(record.V01)
	claims.Runtime.Platform, claims.Transparency = platform.TPM, ""
	signed := sign(t, claims, testkit.Key(t, keys.ES256), record.JSON)
	document := testkit.JSON(t, string(signed))
	opened, err := record.Open(signed)
	if err != nil || !document.Get("runtime", "platform").Is("tpm-2.0") || !document.Get("transparency").Is("") || opened.Claims.Runtime.Platform != platform.TPM {
		t.Errorf("%v in %s", err, signed)
	}
}

func ExampleParseModel() {
	model, _ := record.ParseModel("hf/acme/helper@2026-06")
	fmt.Println(model.Provider, model.ID, model.Version)
	// Output: hf acme/helper 2026-06
}

func FuzzOpen(f *testing.F) {
	for _, format := range []record.Format{record.JSON, record.COSE} {
		f.Add(sign(f, fixture.Claims(record.V02), testkit.Key(f, keys.EdDSA), format))
	}
	f.Add([]byte(`{"cmcp_version":"1.0","trace":{"cnf":{"jwk":{}}},"gateway":{},"signature":"AA"}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		if opened, err := record.Open(data); err == nil && opened.Claims.Subject != fixture.Claims(record.V02).Subject {
			t.Errorf("a forged record opened: %q", data)
		}
	})
}

// FuzzClaims signs what it is given, to get past the signature to the schema.
func FuzzClaims(f *testing.F) {
	signer := testkit.Key(f, keys.EdDSA)
	cnf := testkit.JSON(f, `{"jwk":`+string(signer.Public().JWK())+`}`)
	for _, profile := range []record.Profile{record.V01, record.V03Draft} {
		f.Add(sign(f, fixture.Claims(profile), signer, record.JSON))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		document, err := strictjson.Parse(data)
		if _, inexact := document.Canonical(); err != nil || inexact != nil {
			return
		}
		if opened, err := record.Open(signAnything(t, document.With("cnf", cnf), signer)); err == nil && !opened.Claims.Policy.BundleHash.Valid() {
			t.Errorf("opened without a policy hash: %s", data)
		}
	})
}
