package jwt_test

import (
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/jwt"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
)

func TestOnlyTheSignersKeyVerifies(t *testing.T) {
	signer := testkit.Key(t, keys.ES256)
	compact, err := jwt.Sign(struct{}{}, map[string]string{"sub": "a"}, signer)
	testkit.Check(t, err)
	token, err := jwt.Parse(compact)
	testkit.Check(t, err)
	testkit.Check(t, token.Verify(signer.Public()))
	testkit.WantError(t, token.Verify(testkit.Key(t, keys.ES256).Public()), "signature does not match")
	testkit.WantError(t, token.Verify(testkit.Key(t, keys.EdDSA).Public()), `found "ES256", want EdDSA`)
}

func TestMalformedTokens(t *testing.T) {
	for compact, want := range map[string]string{
		"e30.e30":      "found 2 parts",
		"e30=.e30.":    "header: not base64url",
		"e30.W10.":     "claims: found a list",
		"e30.e30.A\nA": "signature: not base64url",
		b64.Encode([]byte(`{"crit":["x"]}`)) + ".e30.": "crit",
		strings.Repeat("a", 1<<20):                     "larger than the limit",
	} {
		_, err := jwt.Parse(compact)
		testkit.WantError(t, err, want)
	}
}
