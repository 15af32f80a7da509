package keys_test

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
)

func TestEachAlgorithm(t *testing.T) {
	for _, algorithm := range []keys.Algorithm{keys.EdDSA, keys.ES256, keys.ES384} {
		private, err := testkit.Key(t, algorithm).PrivatePEM()
		testkit.Check(t, err)
		signer, err := keys.ParseSigner(private)
		testkit.Check(t, err)
		public := signer.Public()
		signature, err := signer.Sign([]byte("message"))
		testkit.Check(t, err)
		testkit.Check(t, public.Verify([]byte("message"), signature))
		for name, err := range map[string]error{
			"another message": public.Verify([]byte("massage"), signature),
			"cut signature":   public.Verify([]byte("message"), signature[1:]),
			"another key":     testkit.Key(t, algorithm).Public().Verify([]byte("message"), signature),
			"no key":          keys.Public{}.Verify([]byte("message"), signature),
		} {
			if !errors.Is(err, keys.ErrSignature) {
				t.Errorf("%s, %s: %v", algorithm, name, err)
			}
		}
		for _, form := range [][]byte{public.JWK(), bytes.ReplaceAll(public.PEM(), []byte("\n"), []byte("\r\n\r\n  "))} {
			for name, saved := range testkit.Encodings(form) {
				if got, err := keys.Parse(saved); got != public {
					t.Errorf("%s, %s: %v", algorithm, name, err)
				}
			}
		}
		_, err = keys.Parse(private)
		testkit.WantError(t, err, "this is a private key")
	}
}

// The key and its thumbprint are the figures of RFC 8037, appendix A.
func TestThumbprint(t *testing.T) {
	key, err := keys.Parse([]byte(`{"kty":"OKP","crv":"Ed25519","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}`))
	if err != nil || key.String() != "kPrK_qmxVWaYVA9wwBF6Iuo3vVzz7TxHCTwXBygrS4k" {
		t.Errorf("got %s, %v", key, err)
	}
}

func TestBadKeys(t *testing.T) {
	zeros := strings.Repeat("A", 43)
	public := testkit.Key(t, keys.EdDSA).Public()
	for file, want := range map[string]string{
		`{"kty":"OKP","crv":"Ed25519","x":"` + zeros + `","d":"AA"}`:         "private key material",
		`{"kty":"OKP","crv":"Ed25519","x":"` + zeros + `="}`:                 "without padding",
		`{"kty":"OKP","crv":"Ed25519","x":"` + zeros[1:] + `B"}`:             "without padding",
		`{"kty":"EC","crv":"P-256","x":"` + zeros + `","y":"` + zeros + `"}`: "not a point on P-256",
		`{"kty":"RSA"}`:                         `found kty "RSA"`,
		`{"cnf":{}}`:                            "cannot vouch for itself",
		"hello":                                 "found no key",
		strings.Repeat(string(public.PEM()), 2): "found 2 PEM blocks",
	} {
		_, err := keys.Parse([]byte(file))
		testkit.WantError(t, err, want)
	}
}

func FuzzParse(f *testing.F) {
	public := testkit.Key(f, keys.ES256).Public()
	f.Add(public.JWK())
	f.Add(public.PEM())
	f.Fuzz(func(t *testing.T, data []byte) {
		if key, err := keys.Parse(data); err == nil {
			if again, err := keys.Parse(key.JWK()); again != key {
				t.Errorf("%s does not read back: %v", key.JWK(), err)
			}
		}
	})
}
