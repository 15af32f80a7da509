package opentrust_test

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// vectorTime is when the registry's own signer made the generated vectors.
func vectorTime() time.Time { return time.Date(2026, 12, 21, 11, 59, 13, 0, time.UTC) }

func vector(t *testing.T, name string) strictjson.Value {
	return testkit.JSON(t, string(testkit.Vector(t, "opentrust", name)))
}

func vectorKeys(t *testing.T, set []byte) *opentrust.KeySet {
	keys, err := opentrust.ParseKeys(set)
	testkit.Check(t, err)
	return keys
}

func TestVectorPassports(t *testing.T) {
	const generated, demo = "generated/keys.json", "demo/registry-keys.json"
	for _, c := range []struct {
		file, keys string
		variants   opentrust.Variants
		want       result.Code
		unsigned   int
	}{
		{file: "generated/passport-empty-security.json", keys: generated, want: result.OK},
		{file: "generated/passport-with-transport.json", keys: generated, want: result.OK},
		{file: "generated/passport-unicode-floats.json", keys: generated, want: result.OK},
		{file: "generated/passport-top-level-signature.json", keys: generated, want: opentrust.CodeUnsigned},
		{file: "generated/passport-top-level-signature.json", keys: generated, want: result.OK, variants: opentrust.Variants{TopLevel: true}},
		{file: "demo/signed-passport.json", keys: demo, want: result.OK, unsigned: 1},
		{file: "demo/signed-passport.json", keys: generated, want: opentrust.CodeKeyUnknown},
		{file: "broken/signed-passport.json", keys: demo, want: opentrust.CodeAltered},
		{file: "demo/safe-passport.json", keys: demo, want: opentrust.CodeUnsigned},
		{file: "demo/unsafe-passport.json", keys: demo, want: opentrust.CodeUnsigned},
	} {
		t.Run(c.file, func(t *testing.T) {
			p, err := opentrust.OpenPassport(vector(t, c.file).Bytes(), vectorKeys(t, vector(t, c.keys).Bytes()), c.variants, vectorTime())
			testkit.WantCode(t, err, c.want)
			if err == nil && (len(p.Unsigned) != c.unsigned || p.Status != opentrust.CommunityReviewed) {
				t.Errorf("got %+v", p)
			}
		})
	}
}

func TestVectorExamplesReadOnceSigned(t *testing.T) {
	registry := ot.NewIssuer(t, "registry")
	files, _ := filepath.Glob(testkit.VectorPath(t, "opentrust", "examples", "*.json"))
	read := 0
	for _, file := range files {
		example := testkit.JSON(t, string(testkit.ReadFile(t, file))).Without("security")
		if !example.Get("tool_identity").Exists() {
			continue
		}
		if _, err := opentrust.OpenPassport(testkit.ReadFile(t, file), registry.Keys(), opentrust.Variants{}, vectorTime()); err == nil {
			t.Errorf("%s has no real signature, and was accepted", file)
		}
		signed := example.With("signature", registry.RegistryBlock(example))
		if _, err := opentrust.OpenPassport(signed.Bytes(), registry.Keys(), opentrust.Variants{TopLevel: true}, vectorTime()); err != nil {
			t.Errorf("%s: %v", file, err)
		}
		read++
	}
	if read != 5 {
		t.Errorf("read %d passports, want 5", read)
	}
}

func TestVectorLists(t *testing.T) {
	keys := vectorKeys(t, vector(t, "generated/keys.json").Bytes())
	for file, revokes := range map[string]bool{"generated/revocations-v1-empty.json": false, "generated/revocations-v2.json": true} {
		list, err := opentrust.OpenList(vector(t, file).Bytes(), keys, vectorTime().Add(600*time.Second))
		testkit.Check(t, err)
		if _, listed := list.Passport("hello-weather", "1.0.0"); listed != revokes {
			t.Errorf("%s: listed is %v", file, listed)
		}
		_, err = opentrust.OpenList(vector(t, file).Bytes(), keys, vectorTime().Add(601*time.Second))
		testkit.WantCode(t, err, opentrust.CodeListStale)
	}
}

func TestVectorCanonicalJSON(t *testing.T) {
	for _, c := range vector(t, "generated/canonical-json.json").Elements() {
		if got := string(c.Get("input").Sorted()); got != c.Get("canonical").Text() {
			t.Errorf("got %s, want %s", got, c.Get("canonical").Text())
		}
	}
}

func TestVectorSignatureOverTheRawDigest(t *testing.T) {
	v := vector(t, "test-vectors/registry-signature.json")
	keys := vectorKeys(t, fmt.Appendf(nil, `{"keys":[%s]}`, v.Get("test_key").Bytes()))
	passport := testkit.JSON(t, v.Get("inputs", "canonical_string").Text()).With("security", testkit.JSON(t, fmt.Sprintf(
		`{"registry_signature":{"algorithm":"ed25519","key_id":%s,"payload_hash":%s,"signature":%s}}`,
		v.Get("test_key", "key_id").Bytes(), v.Get("expected", "payload_hash_prefixed").Bytes(), v.Get("expected", "signature_b64url").Bytes())))
	_, err := opentrust.OpenPassport(passport.Bytes(), keys, opentrust.Variants{}, vectorTime())
	testkit.WantCode(t, err, opentrust.CodeSignatureInvalid)
	_, err = opentrust.OpenPassport(passport.Bytes(), keys, opentrust.Variants{RawDigest: true}, vectorTime())
	testkit.Check(t, err)
}

func TestVectorReviewerAttestation(t *testing.T) {
	v := vector(t, "test-vectors/reviewer-attestation.json")
	review := fmt.Sprintf(`{"status":"reviewer_signed","reviewer":"test-reviewer-alice","timestamp":%s,"attestation":{"algorithm":"ed25519","key_id":%s,"payload":%s,"signature":%s}}`,
		v.Get("inputs", "signed_at").Bytes(), v.Get("test_key", "key_id").Bytes(), v.Get("inputs", "canonical_string").Bytes(), v.Get("expected", "signature_b64url").Bytes())
	p := ot.NewIssuer(t, "registry").Opened(ot.Named(v.Get("inputs", "slug").Text()), ot.Reviewed(opentrust.ReviewerSigned, review))
	rules := opentrust.Rules{Reviewers: vectorKeys(t, fmt.Appendf(nil, `{"keys":[%s]}`, v.Get("test_key").Bytes()))}
	testkit.WantCheck(t, assess(rules, opentrust.Tool{Passport: p}), opentrust.CheckReview, result.Pass, result.OK)
}
