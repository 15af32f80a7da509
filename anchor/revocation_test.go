package anchor_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/internal/ledgertest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/result"
)

func newStatement(t testkit.T, authority *keys.Signer) []byte {
	signed, err := anchor.SignStatement(anchor.Statement{KeyID: "k", LastValidEntry: "b2", LogID: "log", Reason: "clé volée"}, authority, noon())
	testkit.Check(t, err)
	return signed
}

func newBundle(t testkit.T, authority *keys.Signer, inputs ...[]byte) []byte {
	return ledgertest.Bundle(t, "log", authority, noon(), inputs...)
}

func TestBundlesOpenWithEachAlgorithm(t *testing.T) {
	for _, algorithm := range []keys.Algorithm{keys.EdDSA, keys.ES256, keys.ES384} {
		revoker, bundler := testkit.Key(t, algorithm), testkit.Key(t, algorithm)
		for name, saved := range testkit.Encodings(newBundle(t, bundler, newStatement(t, revoker))) {
			bundle, err := anchor.OpenBundle(saved, []keys.Public{revoker.Public(), bundler.Public()})
			testkit.Check(t, err)
			want := anchor.Statement{KeyID: "k", LastValidEntry: "b2", LogID: "log", Reason: "clé volée", Authority: revoker.Public()}
			if len(bundle.Statements) != 1 || bundle.Statements[0] != want || bundle.Authority != bundler.Public() || !bundle.IssuedAt.Equal(noon()) {
				t.Errorf("%s in %s: got %+v", algorithm, name, bundle)
			}
		}
	}
}

func TestBundlesFitTheSpecificationsSchemas(t *testing.T) {
	parse := func(data []byte) any {
		document, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
		testkit.Check(t, err)
		return document
	}
	compiler := jsonschema.NewCompiler()
	compiler.UseLoader(jsonschema.SchemeURLLoader{})
	var id string
	for _, name := range []string{"revocation.json", "revocation-bundle.json"} {
		schema := testkit.Vector(t, "trace", "schemas", name)
		id = testkit.JSON(t, string(schema)).Get("$id").Text()
		testkit.Check(t, compiler.AddResource(id, parse(schema)))
	}
	schema, err := compiler.Compile(id)
	testkit.Check(t, err)
	edwards, nist := testkit.Key(t, keys.EdDSA), testkit.Key(t, keys.ES384)
	testkit.Check(t, schema.Validate(parse(newBundle(t, nist))))
	testkit.Check(t, schema.Validate(parse(newBundle(t, edwards, newStatement(t, edwards), newStatement(t, nist)))))
}

func TestBundlesThatAreRefused(t *testing.T) {
	authority, stranger := testkit.Key(t, keys.EdDSA), testkit.Key(t, keys.EdDSA)
	statement := newStatement(t, authority)
	good := newBundle(t, authority, statement)
	replace := func(data []byte, old, replacement string) []byte {
		return bytes.Replace(data, []byte(old), []byte(replacement), 1)
	}
	resign := func(data []byte) []byte { return ledgertest.SignRevocation(t, data, authority) }
	holding := func(statement []byte) []byte {
		return resign(testkit.JSON(t, string(good)).With("statements", testkit.JSON(t, "["+string(statement)+"]")).Bytes())
	}
	own := authority.Public().String()
	selfRevoking := replace(statement, `"k"`, `"`+own+`"`)
	underKid := testkit.JSON(t, string(selfRevoking)).With("revocation_key_id", strictjson.Quote("recovery")).Bytes()
	for name, c := range map[string]struct {
		bundle []byte
		code   result.Code
		detail string
	}{
		"a stranger's":           {newBundle(t, stranger), anchor.CodeAuthorityUntrusted, stranger.Public().String()},
		"a stranger's statement": {newBundle(t, authority, newStatement(t, stranger)), anchor.CodeAuthorityUntrusted, "at /statements/0"},
		"a longer life":          {replace(good, `"valid_until": 1`, `"valid_until": 2`), anchor.CodeRevocationSignature, "changed"},
		"another algorithm":      {bytes.ReplaceAll(good, []byte("ed25519"), []byte("ES256")), anchor.CodeRevocationSignature, "changed"},
		"a moved boundary":       {holding(replace(statement, "b2", "b9")), anchor.CodeRevocationSignature, "at /statements/0"},
		"self-revocation":        {holding(resign(selfRevoking)), anchor.CodeSelfRevocation, own},
		"the same under a kid":   {holding(resign(underKid)), anchor.CodeSelfRevocation, own},
		"another log's":          {holding(resign(replace(statement, `"log"`, `"other"`))), result.Malformed, `about the log "other"`},
		"a bare statement":       {statement, result.Malformed, "want a bundle"},
		"a misspelt member":      {replace(good, "valid_until", "valid_untyl"), result.Malformed, `did you mean "valid_until"`},
		"another version":        {replace(good, "Bundle/1.0", "Bundle/2.0"), result.Malformed, "at /type"},
		"other JSON":             {[]byte("[]"), result.Malformed, "no revocation"},
		"a cut file":             {good[:len(good)/2], result.Malformed, "cut short"},
		"a huge file":            {make([]byte, limits.Revocations+1), result.Malformed, "larger than the limit"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := anchor.OpenBundle(c.bundle, []keys.Public{authority.Public()})
			testkit.WantCode(t, err, c.code)
			testkit.WantError(t, err, c.detail)
		})
	}
}

func TestAnAuthorityMayGoByAKid(t *testing.T) {
	authority := testkit.Key(t, keys.EdDSA)
	named := testkit.JSON(t, string(newBundle(t, authority))).With("bundle_key_id", strictjson.Quote("recovery"))
	bundle, err := anchor.OpenBundle(ledgertest.SignRevocation(t, named.Bytes(), authority), []keys.Public{testkit.Key(t, keys.ES256).Public(), authority.Public()})
	if err != nil || bundle.Authority != authority.Public() {
		t.Errorf("got %+v, %v", bundle, err)
	}
}

func TestAKeyDoesNotSignItsOwnRevocation(t *testing.T) {
	key := testkit.Key(t, keys.EdDSA)
	_, err := anchor.SignStatement(anchor.Statement{KeyID: key.Public().String(), LastValidEntry: "b", LogID: "log"}, key, noon())
	testkit.WantCode(t, err, anchor.CodeSelfRevocation)
}

func TestABundleIsRenewedWithItsStatements(t *testing.T) {
	authority := testkit.Key(t, keys.EdDSA)
	statement := newStatement(t, authority)
	earlier := newBundle(t, authority, statement)
	for _, inputs := range [][][]byte{{earlier}, {earlier, statement}} {
		bundle, err := anchor.OpenBundle(newBundle(t, authority, inputs...), []keys.Public{authority.Public()})
		if err != nil || len(bundle.Statements) != 1 {
			t.Errorf("got %+v, %v", bundle, err)
		}
	}
	emptied := testkit.JSON(t, string(earlier)).With("statements", testkit.JSON(t, "[]"))
	testkit.WantCode(t, anchor.NewBundler("log", authority).Add(emptied.Bytes()), anchor.CodeRevocationSignature)
	disowned := emptied.With("bundle_key_id", testkit.JSON(t, `"another"`))
	testkit.WantCode(t, anchor.NewBundler("log", authority).Add(disowned.Bytes()), anchor.CodeAuthorityUntrusted)
	successor, earlier := testkit.Key(t, keys.EdDSA), ledgertest.Bundle(t, "log", authority, time.Now(), statement)
	testkit.WantCode(t, anchor.NewBundler("log", successor).Add(earlier), anchor.CodeAuthorityUntrusted)
	testkit.Check(t, anchor.NewBundler("log", successor, authority.Public()).Add(earlier))
	testkit.WantCode(t, anchor.NewBundler("log", authority).Add(bytes.Replace(statement, []byte("b2"), []byte("b9"), 1)), anchor.CodeRevocationSignature)
	testkit.WantError(t, anchor.NewBundler("other", authority).Add(statement), `about the log "log"`)
}

func TestTheBoundary(t *testing.T) {
	var entries strings.Builder
	for i, entry := range []struct {
		id   string
		hour time.Duration
	}{{"misfiled", 5}, {"before", 1}, {"boundary", 2}, {"backdated", 0}, {"after", 3}, {"boundary", 4}, {anchor.NoEntry, 6}} {
		fmt.Fprintf(&entries, `{"ts":%q,"merkle_root":"sha256:%064d","leaf_count":1,"producer":"p","batch_id":%q}`+"\n",
			noon().Add(entry.hour*time.Hour).Format(time.RFC3339), i, entry.id)
	}
	log := readLog(t, entries.String())
	for _, c := range []struct {
		held, last, logID string
		want              result.Code
	}{
		{"before", "boundary", "log", result.OK},
		{"boundary", "boundary", "log", result.OK},
		{"after", "boundary", "log", anchor.CodeKeyRevoked},
		{"backdated", "boundary", "log", anchor.CodeKeyRevoked},
		{"misfiled", "boundary", "log", anchor.CodeKeyRevoked},
		{"before", anchor.NoEntry, "log", anchor.CodeKeyRevoked},
		{"before", "unknown", "log", anchor.CodeKeyRevokedUnplaced},
		{"before", "boundary", "other", anchor.CodeKeyRevokedUnplaced},
	} {
		held, _ := log.Entry(c.held)
		if err := (anchor.Statement{LastValidEntry: c.last, LogID: c.logID}).Admit(log, held); result.CodeOf(err) != c.want {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func FuzzBundle(f *testing.F) {
	dir := testkit.Root(f, "testdata", "ledger", "v1")
	authority, err := keys.Parse(testkit.ReadFile(f, dir, "authority.pem"))
	testkit.Check(f, err)
	f.Add(testkit.ReadFile(f, dir, "revocations.json"))
	bundler := testkit.Key(f, keys.EdDSA)
	f.Add(newStatement(f, bundler))
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = anchor.NewBundler("log", bundler).Add(data)
		if bundle, err := anchor.OpenBundle(data, []keys.Public{authority}); err == nil && len(bundle.Statements) != 1 {
			t.Errorf("opened a bundle that nobody signed: %+v", bundle)
		}
	})
}
