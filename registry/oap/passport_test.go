package oap_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

func TestEachFaultOfAPassportFailsAlone(t *testing.T) {
	own := `"` + passport(t).ID + `"`
	for _, c := range []struct {
		edits, check string
		code         result.Code
	}{
		{`owner_id=`, "schema", oap.CodePassportSchema},
		{`passport_id="ap_1"`, "schema", oap.CodePassportSchema},
		{`status="paused"`, "schema", oap.CodePassportSchema},
		{`assurance_level="L4"`, "schema", oap.CodePassportSchema},
		{`regions=["eu"]`, "schema", oap.CodePassportSchema},
		{`capabilities=[{"id":"Data.Export"}]`, "schema", oap.CodePassportSchema},
		{`colour="red"`, "schema", oap.CodePassportSchema},
		{`metadata={"n":9007199254740993}`, "schema", oap.CodePassportSchema},
		{`spec_version="oap/1.1" Status="revoked"`, "schema", oap.CodePassportSchema},
		{`spec_version="oap/2.0"`, "schema", oap.CodeVersion},
		{`spec_version="oap/1."`, "schema", oap.CodeVersion},
		{`spec_version="oap/1.x"`, "schema", oap.CodeVersion},
		{`kind="instance"`, "template", oap.CodeTemplate},
		{`kind="instance" parent_agent_id=` + own, "template", oap.CodeTemplate},
		{`kind="instance" parent_agent_id=` + otherID + ` template_id=` + own, "template", oap.CodeTemplate},
		{`limits=[]`, "limits", oap.CodeLimits},
		{`limits/data.export/max_rows=0`, "limits", oap.CodeLimits},
		{`limits/other={"n":1e400}`, "limits", oap.CodeLimits},
		{`limits/finance.payment.refund/currency_limits/EUR/daily_cap=-1`, "limits", oap.CodeLimits},
		{`limits/messaging.send={"allowed_recipients":["a",{"id":"b"}]}`, "limits", oap.CodeLimits},
		{`assurance_level="L1"`, "assurance", oap.CodeAssurance},
		{`status="draft"`, "status", oap.CodePassportInactive},
		{`status="suspended"`, "status", oap.CodePassportInactive},
		{`status="revoked"`, "status", oap.CodePassportInactive},
		{`expires_at="2026-03-02T12:00:00Z" never_expires=true`, "status", oap.CodePassportExpired},
		{`expires_at="0001-01-01T00:00:00Z"`, "status", oap.CodePassportExpired},
	} {
		t.Run(c.edits, func(t *testing.T) {
			r := oap.CheckPassport(example(t, "passport", strings.Fields(c.edits)...), oap.PassportDemands{Assurance: oap.L2}, noon())
			testkit.WantOnlyFailure(t, r, c.check, c.code)
		})
	}
}

func TestGoodPassportsAreAcceptedAsUnsigned(t *testing.T) {
	for _, edits := range []string{
		``,
		`kind="instance" parent_agent_id=` + otherID,
		`spec_version="oap/1.12" colour="red"`,
		`did="did:web:example.org" expires_at="2026-03-02T12:00:01Z"`,
		`assurance_level="L4FIN"`,
	} {
		r := oap.CheckPassport(example(t, "passport", strings.Fields(edits)...), oap.PassportDemands{Assurance: oap.L2}, noon())
		if r.Verdict != result.Unproven {
			t.Errorf("%s: got %+v", edits, r.Checks)
		}
		testkit.WantCheck(t, r, "signer", result.Skip, oap.CodePassportUnsigned)
	}
}

func TestParsePassportRefuses(t *testing.T) {
	_, err := oap.ParsePassport(example(t, "passport", `kind="instance"`))
	testkit.WantCode(t, err, oap.CodeTemplate)
	_, err = oap.ParsePassport(bytes.Repeat([]byte(" "), limits.OAPDocument+1))
	testkit.WantError(t, err, "larger than the limit")
}

func TestTheDigestIsThatOfRFC8785InEveryEncoding(t *testing.T) {
	clean := example(t, "passport", `metadata={"é":1.50,"a":"<\u0041>"}`)
	canonical, err := jcs.Transform(clean)
	testkit.Check(t, err)
	for name, data := range testkit.Encodings(clean) {
		if got := parsed(t, data).Digest(); got != digest.Of(canonical) {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestAssuranceOrder(t *testing.T) {
	for _, c := range []struct {
		have, want oap.Assurance
		satisfies  bool
	}{
		{oap.L0, oap.L0, true}, {oap.L1, oap.L2, false}, {oap.L3, oap.L2, true}, {oap.L4KYC, oap.L3, true},
		{oap.L4FIN, oap.L3, true}, {oap.L4FIN, oap.L4FIN, true}, {oap.L4FIN, oap.L4KYC, false},
		{oap.L4KYC, oap.L4FIN, false}, {"L9", oap.L0, false}, {oap.L4FIN, "L9", false},
	} {
		if c.have.Satisfies(c.want) != c.satisfies {
			t.Errorf("%s for %s: want %t", c.have, c.want, c.satisfies)
		}
	}
}

func TestOnlyAKnownDigestMakesAPassportAccepted(t *testing.T) {
	want := oap.PassportDemands{Digest: parsed(t, example(t, "passport")).Digest()}
	if r := oap.CheckPassport(example(t, "passport"), want, noon()); r.Verdict != result.Accepted {
		t.Errorf("got %+v", r.Checks)
	}
	raised := oap.CheckPassport(example(t, "passport", `assurance_level="L4FIN"`), want, noon())
	testkit.WantOnlyFailure(t, raised, "signer", oap.CodePassportUnexpected)
}
