package report_test

import (
	"os"
	"strings"
	"testing"

	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/veraison/ear"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/appraisal/report"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/desktest"
	"github.com/trace-attest/trace/internal/jwt"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

func signEAR(t *testing.T, in appraisal.Input, a appraisal.Appraisal, basis report.Basis, signer *keys.Signer) string {
	var out strings.Builder
	testkit.Check(t, report.EAR(&out, in, a, basis, signer))
	return strings.TrimSuffix(out.String(), "\n")
}

// readEAR returns what Veraison makes of a token, and the claim that is ours.
func readEAR(t *testing.T, token string, key keys.Public) (ear.AttestationResult, strictjson.Value) {
	t.Helper()
	var read ear.AttestationResult
	testkit.Check(t, read.Verify([]byte(token), jwa.SignatureAlgorithm(key.Algorithm()), key.Crypto()))
	_, err := read.MarshalJSON() // which validates
	testkit.Check(t, err)
	parsed, err := jwt.Parse(token)
	testkit.Check(t, err)
	return read, parsed.Claims.Get("submods", "trace", "trace-attest")
}

func TestVeraisonReadsTheEAR(t *testing.T) {
	s, b := desktest.NewService(t, record.Enforce, ""), basis()
	b.TrustFile, b.Nonce = digest.Of([]byte("trust")), "a challenge"
	in, a := s.Verify(s.Sign())
	for _, algorithm := range []keys.Algorithm{keys.EdDSA, keys.ES256, keys.ES384} {
		signer := testkit.Key(t, algorithm)
		token := signEAR(t, in, a, b, signer)
		read, ours := readEAR(t, token, signer.Public())
		got := read.Submods["trace"]
		if *got.Status != ear.TrustTierWarning || *got.AppraisalPolicyID != string(b.TrustFile) || *read.Nonce != b.Nonce || *read.IssuedAt != b.Made.Unix() {
			t.Errorf("got %+v", read.AsMap())
		}
		if !ours.Get("record_digest").Is(string(a.Record.Digest())) || !ours.Get("trust_digest").Is(string(b.TrustFile)) {
			t.Errorf("got %s", ours.Bytes())
		}
		if read.Verify([]byte(token), jwa.SignatureAlgorithm(algorithm), testkit.Key(t, algorithm).Public().Crypto()) == nil {
			t.Error("another key verifies it")
		}
	}
}

func TestAnEARNamesWhatWasReallyJudged(t *testing.T) {
	signer, b := testkit.Key(t, keys.EdDSA), basis()
	b.TrustFile, b.Settings = digest.Of(nil), []result.Fact{{Name: "--key", Value: "k"}, {Name: "--max-age", Value: "none"}}
	in := appraisal.Input{Record: []byte("rubbish")}
	read, ours := readEAR(t, signEAR(t, in, appraisal.Unopened("\xff", os.ErrInvalid), b, signer), signer.Public())
	if got := read.Submods["trace"]; *got.Status != ear.TrustTierContraindicated || *got.AppraisalPolicyID != string(b.TrustFile)+"?with=key,max-age" {
		t.Errorf("got %+v", read.AsMap())
	}
	if ours.Get("record_digest").Exists() || !ours.Get("file_digest").Is(string(digest.Of(in.Record))) || !ours.Get("code").Is("malformed") {
		t.Errorf("got %s", ours.Bytes())
	}
}

func TestTheVectorClaimsOnlyWhatWasProven(t *testing.T) {
	signer := testkit.Key(t, keys.EdDSA)
	type vector = ear.TrustVector
	for _, c := range []struct {
		appraisal appraisal.Appraisal
		want      vector
	}{
		{onHardware(t, 1), vector{InstanceIdentity: 2, Configuration: 2, Executables: 3, Hardware: 2, RuntimeOpaque: 2}},
		{onHardware(t, 0), vector{InstanceIdentity: 2}},
		{onHardware(t, 1, skipping("tcb"), skipping("measurement"), skipping("platform-state")), vector{InstanceIdentity: 2}},
		{onHardware(t, 0, result.Warned("policy", "policy_not_enforced", "")), vector{InstanceIdentity: 2, Configuration: ear.UnsafeConfigClaim}},
		{onHardware(t, 1, skipping("signer")), vector{}},
		{appraisal.Unopened("x", result.Refuse(record.CodeSignatureInvalid, "")), vector{InstanceIdentity: ear.CryptoValidationFailedClaim}},
		{onHardware(t, 1, failing("signer")), vector{InstanceIdentity: ear.UnrecognizedInstanceClaim}},
		{onHardware(t, 1, failing("revocation")), vector{InstanceIdentity: ear.UntrustworthyInstanceClaim}},
		{onHardware(t, 0, failing("evidence")), vector{Hardware: ear.UnrecognizedHardwareClaim}},
		{onHardware(t, 1, failing("tcb"), failing("measurement")), vector{Hardware: ear.ContraindicatedHardwareClaim, Executables: ear.UnrecognizedRuntimeClaim}},
		{onHardware(t, 1, failing("replay")), vector{Configuration: ear.UnsupportableConfigClaim}},
	} {
		read, _ := readEAR(t, signEAR(t, appraisal.Input{}, c.appraisal, basis(), signer), signer.Public())
		var got vector
		if v := read.Submods["trace"].TrustVector; v != nil {
			got = *v
		}
		if got != c.want || read.Submods["trace"].Status.String() != string(c.appraisal.Status) {
			t.Errorf("got %+v, want %+v", read.Submods["trace"].AsMap(), c.want)
		}
	}
}

func TestTheStoredEAROpens(t *testing.T) {
	sample := testkit.Root(t, "testdata", "ear", "v1")
	key, err := keys.Parse(testkit.ReadFile(t, sample, "auditor.pub"))
	testkit.Check(t, err)
	_, ours := readEAR(t, strings.TrimSpace(string(testkit.ReadFile(t, sample, "result.jwt"))), key)
	if version, _ := ours.Get("version").Int(); version != 1 || !ours.Get("verdict").Is("accepted") || !digest.Digest(ours.Get("record_digest").Text()).Valid() {
		t.Errorf("got %s", ours.Bytes())
	}
}
