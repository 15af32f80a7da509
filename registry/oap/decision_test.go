package oap_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"strings"
	"testing"
	"time"

	"github.com/gowebpki/jcs"

	"github.com/trace-attest/trace/internal/jwt"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

// signatureOver returns the edit that signs a document as it stands.
func (i *issuer) signatureOver(t testing.TB, document []byte) string {
	canonical, err := jcs.Transform(document)
	testkit.Check(t, err)
	signature, err := i.config.Signer.Sign(canonical)
	testkit.Check(t, err)
	return `signature="ed25519:` + base64.StdEncoding.EncodeToString(signature) + `"`
}

// resigned is a decision in the specification's form, signed after the edits.
func (i *issuer) resigned(t testing.TB, edits ...string) []byte {
	unsigned := edited(t, i.want(t, oap.Allowed, refund(t, 1, 1)).Bytes(), append(edits, "signature=")...)
	return edited(t, unsigned, i.signatureOver(t, unsigned))
}

// hosted is a decision in the vendor's form. Its signature is made over a copy
// with the edits.
func (i *issuer) hosted(t testing.TB, edits ...string) []byte {
	unsigned := edited(t, i.resigned(t), `signature=`, `kid=`, `created_at=`, `expires_in=`, `agent_id=`,
		`passport_id="`+passport(t).ID+`"`, `issued_at="2026-03-02T12:00:00.000Z"`, `expires_at="2026-03-02T13:00:00.000Z"`, `outcome="allow"`)
	return edited(t, unsigned, `kid="`+keyID+`"`, i.signatureOver(t, edited(t, unsigned, edits...)))
}

func TestEachFormIsAcceptedForItsLifetime(t *testing.T) {
	i, request := newIssuer(t), refund(t, 1, 1)
	request.Token = true
	ours := i.want(t, oap.Allowed, request)
	for form, data := range map[oap.Form][]byte{
		oap.SpecificationForm: ours.Bytes(),
		oap.TokenForm:         []byte(ours.Token + "\r\n"),
		// What the hosted form does not sign must count for nothing.
		oap.HostedForm: edited(t, i.hosted(t), `created_at="2030-01-01T00:00:00Z"`, `expires_in=999999`, `trace_call=7`),
	} {
		for _, saved := range testkit.Encodings(data) {
			r := oap.CheckDecision(saved, i.keys, passport(t), noon().Add(time.Hour-time.Millisecond))
			if r.Verdict != result.Accepted || !strings.Contains(r.Check("schema").Detail, string(form)) {
				t.Errorf("%s: got %+v", form, r.Checks)
			}
			testkit.WantCheck(t, r, "status", result.Skip, oap.CodeStatusUnknown)
		}
		testkit.WantCheck(t, oap.CheckDecision(data, i.keys, nil, noon()), "passport", result.Skip, oap.CodePassportMissing)
		testkit.WantOnlyFailure(t, oap.CheckDecision(data, i.keys, nil, noon().Add(time.Hour)), "freshness", oap.CodeExpired)
		testkit.WantOnlyFailure(t, oap.CheckDecision(data, i.keys, nil, noon().Add(-61*time.Second)), "freshness", oap.CodeNotYetValid)
		testkit.WantOnlyFailure(t, oap.CheckDecision(data, newIssuer(t).keys, nil, noon()), "signature", oap.CodeSignature)
	}
}

func TestEachFaultOfADecisionFailsAlone(t *testing.T) {
	i := newIssuer(t)
	good, denial := i.resigned(t), i.want(t, oap.LimitExceeded, refund(t, 2, 9000)).Bytes()
	i.keys["oap:registry:old"] = oap.Key{Public: i.config.Signer.Public(), Expires: noon()}
	otherToken, err := jwt.Sign(map[string]string{"typ": "JWT", "kid": keyID}, map[string]string{}, i.config.Signer)
	testkit.Check(t, err)
	for name, c := range map[string]struct {
		data  []byte
		check string
		code  result.Code
	}{
		"not JSON":          {good[:50], "schema", result.Malformed},
		"a passport":        {example(t, "passport"), "schema", oap.CodeDecisionSchema},
		"another JWT":       {[]byte(otherToken), "schema", oap.CodeDecisionSchema},
		"no reasons":        {i.resigned(t, `reasons=[]`), "schema", oap.CodeDecisionSchema},
		"allow as text":     {i.resigned(t, `allow="true"`), "schema", oap.CodeDecisionSchema},
		"endless":           {i.resigned(t, `expires_in=9007199254740991`), "schema", oap.CodeDecisionSchema},
		"local key":         {i.resigned(t, `kid="oap:local:dev-key"`), "schema", oap.CodeDecisionSchema},
		"hosted, no id":     {edited(t, i.hosted(t, `passport_id=`), `passport_id=`), "schema", oap.CodeDecisionSchema},
		"unsigned":          {edited(t, good, `signature=`), "schema", oap.CodeUnsigned},
		"marker":            {edited(t, good, `signature="local-unsigned"`), "schema", oap.CodeUnsigned},
		"prefixed marker":   {edited(t, good, `signature="ed25519:fallback-signature"`), "schema", oap.CodeUnsigned},
		"broken line":       {[]byte(strings.Replace(string(good), "ed25519:", `ed25519:\n`, 1)), "schema", oap.CodeUnsigned},
		"unknown key":       {i.resigned(t, `kid="oap:owner:example.org:test-1"`), "signer", oap.CodeKeyUnknown},
		"expired key":       {i.resigned(t, `kid="oap:registry:old"`), "signer", oap.CodeKeyExpired},
		"denial turned":     {edited(t, denial, `allow=true`), "signature", oap.CodeSignature},
		"member added":      {edited(t, good, `note=1`), "signature", oap.CodeSignature},
		"made hosted":       {edited(t, good, `issued_at="2026-03-02T12:00:00Z"`, `expires_at="2030-01-01T00:00:00Z"`), "signature", oap.CodeSignature},
		"hosted, changed":   {edited(t, i.hosted(t), `outcome="other"`), "signature", oap.CodeSignature},
		"older hosted form": {i.hosted(t, `reasons=[{}]`), "signature", oap.CodeLegacyForm},
		"earlier expiry":    {i.resigned(t, `expires_at="2026-03-02T12:00:00Z"`), "freshness", oap.CodeExpired},
		"other id":          {i.resigned(t, `agent_id=`+otherID), "passport", oap.CodePassportMismatch},
		"other digest":      {i.resigned(t, `passport_digest="sha256:`+strings.Repeat("0", 64)+`"`), "passport", oap.CodePassportMismatch},
		"other owner":       {i.resigned(t, `owner_id="x"`), "passport", oap.CodePassportMismatch},
		"other assurance":   {i.resigned(t, `assurance_level="L3"`), "passport", oap.CodePassportMismatch},
		"denial":            {denial, "decision", oap.CodeDenied},
	} {
		t.Run(name, func(t *testing.T) {
			r := oap.CheckDecision(c.data, i.keys, passport(t), noon())
			testkit.WantOnlyFailure(t, r, c.check, c.code)
			if said := strings.Contains(r.Summary, "authentic denial: oap.limit_exceeded"); said != (name == "denial") {
				t.Errorf("the summary is %q", r.Summary)
			}
		})
	}
}

func TestAnAllowanceOnASuspendedPassportIsRejected(t *testing.T) {
	i, suspended := newIssuer(t), passport(t, `status="suspended"`)
	data := i.resigned(t, `passport_digest="`+string(suspended.Digest())+`"`)
	testkit.WantOnlyFailure(t, oap.CheckDecision(data, i.keys, suspended, noon()), "status", oap.CodePassportInactive)
}

func TestADecisionEndsWithItsPassportAndADenialHasNoToken(t *testing.T) {
	i, request := newIssuer(t), refund(t, 1, 9000)
	request.Passport, request.Token = passport(t, `expires_at="2026-03-02T12:00:10Z"`), true
	if d := i.want(t, oap.LimitExceeded, request); d.Token != "" || !d.ExpiresAt.Equal(request.Passport.ExpiresAt) {
		t.Errorf("got %s", d.Bytes())
	}
}

// bareCheck returns what any verifier must do: Ed25519 over the signed bytes.
func bareCheck(t testing.TB, i *issuer, data []byte) func() {
	signed, err := jcs.Transform(edited(t, data, "signature="))
	testkit.Check(t, err)
	signature, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(testkit.JSON(t, string(data)).Get("signature").Text(), "ed25519:"))
	testkit.Check(t, err)
	key := i.config.Signer.Public().Raw()
	return func() {
		if !ed25519.Verify(key, signed, signature) {
			t.Fatal("the signature is not over the RFC 8785 form")
		}
	}
}

func TestOtherLibrariesVerifyOurSignature(t *testing.T) {
	i := newIssuer(t)
	bareCheck(t, i, i.want(t, oap.Allowed, refund(t, 1, 1)).Bytes())()
}

func BenchmarkGoalCheckDecision(b *testing.B) {
	i, p := newIssuer(b), passport(b)
	data := i.want(b, oap.Allowed, refund(b, 1, 1)).Bytes()
	testkit.AtMost(b, 1.5, bareCheck(b, i, data), func() {
		if r := oap.CheckDecision(data, i.keys, p, noon()); r.Verdict != result.Accepted {
			b.Fatal(r.Checks)
		}
	})
}

func BenchmarkDecideRefund(b *testing.B) {
	i, n := newIssuer(b), 0
	for b.Loop() {
		b.StopTimer()
		n++
		request := refund(b, n, 1)
		i.advance(time.Hour)
		b.StartTimer()
		if d, err := i.Decide(request); err != nil || !d.Allow {
			b.Fatal(d, err)
		}
	}
}
