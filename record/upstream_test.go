package record_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"pgregory.net/rapid"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
)

func upstreamSchema(t *testing.T, name string) func([]byte) error {
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(testkit.VectorPath(t, "trace/schemas", name))
	testkit.Check(t, err)
	return func(data []byte) error {
		document, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
		if err != nil {
			return err
		}
		return schema.Validate(document)
	}
}

func TestOurRecordsPassUpstreamsSchemas(t *testing.T) {
	signer := testkit.Key(t, keys.ES256)
	testkit.Check(t, upstreamSchema(t, "record-v0.1.json")(sign(t, fixture.Claims(record.V01), signer, record.JSON)))
	claims := fixture.Claims(record.V02)
	claims.Transparency = ""
	testkit.Check(t, upstreamSchema(t, "record-v0.2.json")(sign(t, claims, signer, record.JSON)))
}

func TestUpstreamsRecords(t *testing.T) {
	open := func(name string) (*record.Record, error) {
		return record.Open(testkit.Vector(t, "trace/records", name))
	}
	parent, err := open("signed-root.json")
	testkit.Check(t, err)
	child, err := open("signed-delegated-hop.json")
	testkit.Check(t, err)
	if got, want := parent.Digest(), child.Claims.Delegation.ParentRecordHash; got != want {
		t.Errorf("the parent's digest is %s, and its child names %s", got, want)
	}
}

// A mutation puts a value, or nothing, at one place in a record.
type mutation struct {
	path  []string
	value strictjson.Value
}

// deliberateDifference names each way in which we mean to differ from the
// v0.2 schema. docs/formats.md gives the same list.
func deliberateDifference(m mutation, weAccept bool) string {
	switch place := strings.Join(m.path, "/"); {
	case weAccept && place == "references":
		return "references is newer than the schema"
	case weAccept && place == "eat_profile":
		return "each profile is judged under its own rules"
	case weAccept:
		return ""
	case strings.HasPrefix(place, "cnf/jwk"):
		return "the key must be a usable public key"
	case place == "subject" && (m.value.Is("spiffe://") || m.value.Is("did:web")):
		return "a subject needs more than its prefix"
	case string(m.value.Bytes()) == "1e15" && slices.Contains([]string{"iat", "origin/ingested_at", "appraisal/timestamp"}, place):
		return "times end with the year 9999"
	}
	return ""
}

func TestValidationAgreesWithTheV02Schema(t *testing.T) {
	theirs, signer := upstreamSchema(t, "record-v0.2.json"), testkit.Key(t, keys.EdDSA)
	claims := fixture.Claims(record.V02)
	claims.Delegation = &record.Delegation{ParentRecordHash: digest.Of(nil), CredentialID: "c"}
	good := testkit.JSON(t, string(sign(t, claims, signer, record.JSON))).Without("signature")
	mutations := rapid.SampledFrom(allMutations(t, good))
	compare := func(t testkit.T, applied ...mutation) {
		document := good
		for _, m := range applied {
			document = replaced(document, m.path, m.value)
		}
		signed := signAnything(t, document, signer)
		_, ourErr := record.Open(signed)
		theirErr := theirs(signed)
		explained := slices.ContainsFunc(applied, func(m mutation) bool { return deliberateDifference(m, ourErr == nil) != "" })
		if (ourErr == nil) != (theirErr == nil) && !explained {
			t.Errorf("%v as %s: we say %v, and the schema says %v", applied[0].path, applied[0].value.Bytes(), ourErr, theirErr)
		}
	}
	for _, m := range allMutations(t, good) {
		compare(t, m)
	}
	testkit.Property(t, func(r *rapid.T) { compare(r, rapid.SliceOfN(mutations, 2, 3).Draw(r, "mutations")...) })
}

func allMutations(t *testing.T, document strictjson.Value) (all []mutation) {
	values := []strictjson.Value{{}}
	for _, value := range testkit.JSON(t, `[null, true, -1, 0, 3, 4, 2.0, 2.5, 1699999999, 1700000000, 1e15, [], {}, "", "x", "urn:a", "/relative",
		"spiffe://", "did:web", "did:web:a", "tpm2", "tpm-2.0", "declared", "Enforce", "self", "none", "builder",
		"`+record.V03Draft.URI()+`", "sha384:`+strings.Repeat("a", 96)+`", "sha256:`+strings.Repeat("A", 64)+`", "sha256:aa"]`).Elements() {
		values = append(values, value)
	}
	paths := append(pathsOf(document), []string{"extra"}, []string{"references"}, []string{"cnf", "jwk", "kid"}, []string{"cnf", "jwk", "d"})
	for name := range document.Members() {
		paths = append(paths, []string{name.Text(), "extra"})
	}
	for _, path := range paths {
		for _, value := range values {
			all = append(all, mutation{path, value})
		}
	}
	return all
}
