package record_test

import (
	"bytes"
	"crypto/ed25519"
	"slices"
	"testing"

	"github.com/fxamacker/cbor/v2"
	"github.com/veraison/go-cose"

	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
)

func TestCOSEFormIsAsDocumented(t *testing.T) {
	signer := testkit.Key(t, keys.ES384)
	var message cose.Sign1Message
	testkit.Check(t, message.UnmarshalCBOR(sign(t, fixture.Claims(record.V01), signer, record.COSE)))
	var claims struct {
		IssuedAt int64 `cbor:"6,keyasint"`
		Cnf      struct {
			Key cose.Key `cbor:"1,keyasint"`
		} `cbor:"8,keyasint"`
		Profile string `cbor:"265,keyasint"`
		Subject string `cbor:"subject"`
	}
	testkit.Check(t, cbor.Unmarshal(message.Payload, &claims))
	if claims.IssuedAt != fixture.Now().Unix() || claims.Profile != record.V01.URI() || claims.Subject == "" {
		t.Errorf("got %+v", claims)
	}
	// The library's own key reader and verifier, with no code of ours.
	verifier, err := claims.Cnf.Key.Verifier()
	testkit.Check(t, err)
	testkit.Check(t, message.Verify(nil, verifier))
}

func TestChangingAnyByteOfACOSERecordRejectsIt(t *testing.T) {
	signed := sign(t, fixture.Claims(record.V01), testkit.Key(t, keys.EdDSA), record.COSE)
	for i := range signed {
		changed := slices.Clone(signed)
		changed[i] ^= 1
		if _, err := record.Open(changed); err == nil {
			t.Errorf("byte %d changed, and it opened", i)
		}
	}
	_, err := record.Open(signed[:len(signed)-9])
	testkit.WantError(t, err, "cut short")
	_, err = record.Open(signed[1:])
	testkit.WantError(t, err, "without its tag")
}

func TestSignedButAmbiguousCOSEIsRefused(t *testing.T) {
	private := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	signer, err := keys.NewSigner(private)
	testkit.Check(t, err)
	coseSigner, err := cose.NewSigner(cose.AlgorithmEdDSA, private)
	testkit.Check(t, err)
	var good cose.Sign1Message
	testkit.Check(t, good.UnmarshalCBOR(sign(t, fixture.Claims(record.V01), signer, record.COSE)))
	withClaim := func(claim string) []byte {
		return slices.Concat([]byte{good.Payload[0] + 1}, good.Payload[1:], []byte(claim))
	}
	for _, c := range []struct {
		payload []byte
		want    string
	}{
		{withClaim("\x63iat\x01"), "not deterministic CBOR"},
		{withClaim("\x67subject\x61x"), "duplicate map key"},
		{bytes.Replace(good.Payload, []byte("\x68internal"), []byte("\x48internal"), 1), "not deterministic CBOR"},
		{bytes.Replace(good.Payload, []byte("\xa3\x01\x01"), []byte("\xa4\x23\x41\x00\x01\x01"), 1), "private key material"},
		{[]byte("\x80"), "not a map of claims"},
	} {
		headers := cose.Headers{Protected: cose.ProtectedHeader{cose.HeaderLabelAlgorithm: cose.AlgorithmEdDSA}}
		message, err := cose.Sign1(nil, coseSigner, headers, c.payload, nil)
		testkit.Check(t, err)
		_, err = record.Open(message)
		testkit.WantError(t, err, c.want)
	}
}
