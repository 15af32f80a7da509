package oap_test

import (
	"bytes"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

func vectors(t *testing.T, pattern string, want int) []string {
	paths, err := filepath.Glob(testkit.VectorPath(t, "oap", pattern))
	if err != nil || len(paths) != want {
		t.Fatalf("found %d files for %s (%v), want %d", len(paths), pattern, err, want)
	}
	return paths
}

func TestConformanceCases(t *testing.T) {
	for _, path := range vectors(t, "conformance/*/contexts/*.json", 5) {
		pack, name := filepath.Dir(filepath.Dir(path)), strings.TrimSuffix(filepath.Base(path), ".json")
		var want struct {
			Pack    string       `json:"policy_id"`
			Allow   bool         `json:"allow"`
			Reasons []oap.Reason `json:"reasons"`
		}
		testkit.Check(t, testkit.JSON(t, string(testkit.ReadFile(t, pack, "expected", name+".decision.json"))).Decode(&want))
		got := newIssuer(t).want(t, want.Reasons[0].Code, oap.Request{
			Pack: filepath.Base(pack), Passport: parsed(t, testkit.ReadFile(t, pack, "passports", "template.json")), Context: testkit.ReadFile(t, path),
		})
		if got.Allow != want.Allow || got.Pack != want.Pack || len(got.Reasons) != len(want.Reasons) {
			t.Errorf("%s: got %s", name, got.Bytes())
		}
	}
}

func TestGeneratedDecisions(t *testing.T) {
	set := oap.KeySet{}
	testkit.Check(t, set.Add(testkit.Vector(t, "oap", "generated", "jwks.json"), ""))
	p := parsed(t, testkit.Vector(t, "oap", "conformance", "payments.refunds.v1", "passports", "template.json"))
	at := time.Date(2026, 12, 21, 12, 1, 39, 0, time.UTC)
	for name, want := range map[string]result.Code{
		"specification-form": "", "hosted-form": "", "hosted-legacy-form": oap.CodeLegacyForm, "local-unsigned": oap.CodeUnsigned,
	} {
		r := oap.CheckDecision(testkit.Vector(t, "oap", "generated", "decision-"+name+".json"), set, p, at)
		if failure, _ := r.Failure(); failure.Code != want || (r.Verdict == result.Accepted) != (want == "") {
			t.Errorf("%s: got %+v", name, r.Checks)
		}
	}
}

func TestUpstreamSampleDecisionsArePlaceholders(t *testing.T) {
	for _, path := range append(vectors(t, "examples/decision.*", 2), vectors(t, "conformance/*/expected/*", 5)...) {
		_, err := oap.ParseDecision(testkit.ReadFile(t, path))
		testkit.WantCode(t, err, oap.CodeUnsigned)
	}
}

// memberPaths lists the paths of all members of nested objects.
func memberPaths(v strictjson.Value, prefix string) (paths []string) {
	for name, value := range v.Members() {
		path := prefix + name.Text()
		paths = append(append(paths, path), memberPaths(value, path+"/")...)
	}
	return paths
}

func TestPassportsAreJudgedAsByUpstreamsSchema(t *testing.T) {
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile(testkit.VectorPath(t, "oap", "schemas", "passport-schema.json"))
	testkit.Check(t, err)
	compare := func(data []byte, edit string) {
		instance, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
		testkit.Check(t, err)
		r := oap.CheckPassport(data, oap.PassportDemands{}, noon())
		ours := r.Check("schema").Result == result.Pass && r.Check("limits").Result == result.Pass
		if theirs := schema.Validate(instance); ours != (theirs == nil) {
			t.Errorf("%s: we say %t, and the schema %v", edit, ours, theirs)
		}
	}
	for _, path := range append(vectors(t, "examples/passport.*", 2), vectors(t, "conformance/*/passports/*", 2)...) {
		data := testkit.ReadFile(t, path)
		if r := oap.CheckPassport(data, oap.PassportDemands{}, noon()); r.Verdict != result.Unproven {
			t.Errorf("%s: got %+v", path, r.Checks)
		}
		for _, member := range memberPaths(testkit.JSON(t, string(data)), "") {
			for _, value := range []string{``, `null`, `true`, `-1`, `0`, `1.5`, `"x"`, `[]`, `["x"]`, `[1]`, `{}`} {
				compare(edited(t, data, member+"="+value), member+"="+value)
			}
		}
	}
}
