package oap_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oap"
)

func jwk(t testing.TB, edits ...string) string {
	return string(edited(t, testkit.Key(t, keys.EdDSA).Public().JWK(), edits...))
}

func jwks(members string) []byte { return []byte(`{"keys":[` + members + `]}`) }

func TestABareKeyIDBelongsToItsPublisher(t *testing.T) {
	set, published := oap.KeySet{}, jwks(`{"kty":"RSA","kid":"rsa"},`+jwk(t, `kid="a"`)+`,`+jwk(t, `kid="b"`, `use="enc"`))
	testkit.Check(t, set.Add(published, ""))
	testkit.Check(t, set.Add(published, "example.org"))
	if got := slices.Sorted(maps.Keys(set)); !slices.Equal(got, []string{"oap:owner:example.org:a", "oap:registry:a"}) {
		t.Errorf("got %q", got)
	}
}

func TestABadKeySetAddsNothing(t *testing.T) {
	good := jwk(t, `kid="good"`) + ","
	for want, data := range map[string][]byte{
		"not a JWK set":          []byte(jwk(t)),
		"no Ed25519 signing key": jwks(jwk(t, `kid="a"`, `alg="ES256"`)),
		`"kid" is missing`:       jwks(good + jwk(t)),
		"private key material":   jwks(good + jwk(t, `kid="a"`, `d="AA"`)),
		"/keys/1/exp":            jwks(good + jwk(t, `kid="a"`, `exp="soon"`)),
		"given to two keys":      jwks(good + jwk(t, `kid="good"`)),
		"want oap:registry:ID":   jwks(good + jwk(t, `kid="a b"`)),
		`"oap:registry:a", want`: jwks(good + jwk(t, `kid="oap:registry:a"`)),
		`example.com:a", want`:   jwks(good + jwk(t, `kid="oap:owner:example.com:a"`)),
	} {
		set := oap.KeySet{}
		testkit.WantError(t, set.Add(data, "example.org"), want)
		if len(set) > 0 {
			t.Errorf("%s: the set holds %v", want, set)
		}
	}
}

func TestAPublishedSetReadsBack(t *testing.T) {
	set := oap.KeySet{
		keyID:                     {Public: testkit.Key(t, keys.EdDSA).Public()},
		"oap:owner:example.org:k": {Public: testkit.Key(t, keys.EdDSA).Public(), Expires: noon()},
	}
	published, err := set.JWKS()
	testkit.Check(t, err)
	read := oap.KeySet{}
	testkit.Check(t, read.Add(published, ""))
	if !maps.EqualFunc(read, set, func(a, b oap.Key) bool { return a.Public == b.Public && a.Expires.Equal(b.Expires) }) {
		t.Errorf("got %v, want %v", read, set)
	}
}
