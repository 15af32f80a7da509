package oap_test

import (
	"encoding/json"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/registry/oap"
)

// A rule is a case of one pack: edits to the example passport and context. In
// the former, "~" stands for the limits of the pack's capability.
type rule struct {
	passport, context string
	want              oap.ReasonCode
}

func testRules(t *testing.T, pack, context, capability string, rules []rule) {
	for _, c := range rules {
		t.Run(c.passport+" "+c.context, func(t *testing.T) {
			edits := strings.Fields(strings.ReplaceAll(c.passport, "~", "limits/"+capability))
			newIssuer(t).want(t, c.want, oap.Request{
				Pack: pack, Passport: passport(t, edits...), Context: example(t, context, strings.Fields(c.context)...),
			})
		})
	}
}

func paymentRules() []rule {
	rules := []rule{
		{``, ``, oap.Allowed},
		{`status="suspended"`, ``, oap.PassportSuspended},
		{`status="draft"`, ``, oap.PassportSuspended},
		{`expires_at="2026-01-01T00:00:00Z"`, ``, oap.PassportSuspended},
		{`capabilities=[{"id":"data.export"}]`, ``, oap.UnknownCapability},
		{`assurance_level="L1"`, ``, oap.AssuranceInsufficient},
		{``, `currency="JPY"`, oap.CurrencyUnsupported},
		{`~/supported_currencies=["USD"]`, ``, oap.CurrencyUnsupported},
		{``, `region="US"`, oap.RegionBlocked},
		{`regions=[]`, ``, oap.RegionBlocked},
		{``, `amount=1e3`, oap.Allowed},
		{``, `amount=9007199254740991`, oap.LimitExceeded},
		{`~/currency_limits/EUR/daily_cap=0`, ``, oap.LimitExceeded},
		{``, `currency="eur"`, oap.InvalidContext},
		{``, `idempotency_key="short"`, oap.InvalidContext},
		{``, `Amount=99999`, oap.InvalidContext},
		{`~/approval_required=true`, ``, oap.PolicyError},
		{`~=`, ``, oap.PolicyError},
		{`~=7`, ``, oap.PolicyError},
		{`limits=null`, ``, oap.PolicyError},
		{`~/currency_limits=[]`, ``, oap.PolicyError},
	}
	for _, bad := range []string{``, `-1`, `0.5`, `"100"`, `null`, `[1]`, `9007199254740992`, `18446744073709551716`, `1e400`, `1e-400`, `100.00000000000000001`} {
		rules = append(rules,
			rule{``, `amount=` + bad, oap.InvalidContext},
			rule{`~/currency_limits/EUR/max_per_tx=` + bad, ``, oap.PolicyError},
			rule{`~/currency_limits/EUR/daily_cap=` + bad, ``, oap.PolicyError})
	}
	return append(rules, rule{``, `amount=0`, oap.InvalidContext})
}

func TestRefunds(t *testing.T) {
	const roomy = `~/currency_limits/EUR={"max_per_tx":99999,"daily_cap":99999} `
	testRules(t, refunds, "refund", "finance.payment.refund", append(paymentRules(), []rule{
		{``, `amount=5000`, oap.Allowed},
		{``, `amount=5001`, oap.LimitExceeded},
		{roomy, `amount=10000`, oap.Allowed},
		{roomy, `amount=10001`, oap.AssuranceInsufficient},
		{roomy + `assurance_level="L3"`, `amount=50000`, oap.Allowed},
		{roomy + `assurance_level="L3"`, `amount=50001`, oap.AssuranceInsufficient},
		{roomy + `assurance_level="L4KYC"`, `amount=50001`, oap.Allowed},
		{roomy + `assurance_level="L4FIN"`, `amount=50001`, oap.Allowed},
		{``, `reason_code="whim"`, oap.InvalidReasonCode},
		{`~/refund_reason_codes=["late"]`, ``, oap.InvalidReasonCode},
		{`~/reason_codes=[]`, ``, oap.InvalidReasonCode},
		{`~/reason_codes=`, `reason_code="whim"`, oap.Allowed},
		{`~/reason_codes="damaged"`, ``, oap.PolicyError},
		{``, `order_currency="USD"`, oap.CrossCurrencyDenied},
		{``, `order_currency="EUR"`, oap.Allowed},
		{``, `order_id=`, oap.InvalidContext},
		{`capabilities=[{"id":"payments.refund"}]`, ``, oap.Allowed},
		{`limits/payments.refund={}`, ``, oap.PolicyError},
	}...))
}

func TestCharges(t *testing.T) {
	const item = `{"sku":"a","qty":1,"price":1}`
	testRules(t, charges, "charge", "finance.payment.charge", append(paymentRules(), []rule{
		{``, `amount=20000`, oap.Allowed},
		{``, `amount=20001`, oap.LimitExceeded},
		{`~/require_assurance_at_least="L3"`, ``, oap.AssuranceInsufficient},
		{`~/require_assurance_at_least="high"`, ``, oap.PolicyError},
		{``, `items=[` + item + `,` + item + `]`, oap.Allowed},
		{``, `items=[` + item + `,` + item + `,` + item + `]`, oap.LimitExceeded},
		{`~/max_items_per_tx=`, ``, oap.PolicyError},
		{``, `items=[]`, oap.InvalidContext},
		{``, `items=[{"sku":"a","qty":-1,"price":1}]`, oap.InvalidContext},
		{``, `merchant_id="shop-2"`, oap.MerchantForbidden},
		{`~/allowed_merchant_ids=[]`, `merchant_id="shop-2"`, oap.Allowed},
		{``, `shipping_country="US"`, oap.RegionBlocked},
		{``, `shipping_country=`, oap.Allowed},
		{``, `items=[` + item + `,{"sku":"b","qty":1,"price":1,"category":"Gift-Cards"}]`, oap.CategoryBlocked},
		{`capabilities=[{"id":"payments.charge"}]`, ``, oap.Allowed},
		{`capabilities=[{"id":"finance.payment.refund"}]`, ``, oap.UnknownCapability},
	}...))
}

func TestExports(t *testing.T) {
	testRules(t, exports, "export", "data.export", []rule{
		{`assurance_level="L1"`, `estimated_rows=1000`, oap.Allowed},
		{`assurance_level="L0"`, ``, oap.AssuranceInsufficient},
		{``, `estimated_rows=1001`, oap.LimitExceeded},
		{``, `estimated_rows=-1`, oap.InvalidContext},
		{``, `estimated_rows=`, oap.InvalidContext},
		{`~/max_rows=`, ``, oap.PolicyError},
		{`~/max_rows= ~/max_export_rows=250`, ``, oap.Allowed},
		{`~/max_export_rows=249`, ``, oap.LimitExceeded},
		{`~/max_export_rows=9999`, `estimated_rows=1001`, oap.LimitExceeded},
		{``, `include_pii=true`, oap.PIIBlocked},
		{`~/allow_pii=`, `include_pii=true`, oap.PIIBlocked},
		{`~/allow_pii=true`, `include_pii=true`, oap.Allowed},
		{`~/allow_pii="false"`, ``, oap.PolicyError},
		{``, `include_pii="true"`, oap.InvalidContext},
		{``, `collection="users"`, oap.CollectionForbidden},
		{``, `region="US"`, oap.RegionBlocked},
	})
}

func TestOldIDsNameTheSamePacks(t *testing.T) {
	for alias, c := range map[string][2]string{
		"payments.refund.v1": {refunds, "refund"}, "payments.refunds.v1": {refunds, "refund"},
		"payments.charge.v1": {charges, "charge"}, "data.export.v1": {exports, "export"},
	} {
		d := newIssuer(t).want(t, oap.Allowed, oap.Request{Pack: alias, Passport: passport(t), Context: example(t, c[1])})
		if d.Pack != c[0] {
			t.Errorf("%s: the decision names %s", alias, d.Pack)
		}
	}
}

func TestWhatCannotBeEvaluatedIsDenied(t *testing.T) {
	i := newIssuer(t)
	for _, pack := range []string{"", "finance.payment.refund.v2", "\xff"} {
		i.want(t, oap.PolicyError, oap.Request{Pack: pack, Passport: passport(t), Context: example(t, "refund")})
	}
	for _, context := range []string{``, `[]`, `{"amount":1,"amount":2}`, "{\"\xff\":1}", strings.Repeat("[", 1<<21)} {
		i.want(t, oap.InvalidContext, oap.Request{Pack: refunds, Passport: passport(t), Context: []byte(context)})
	}
}

// A fixedPack gives one answer to everything.
type fixedPack struct {
	usage oap.Usage
	err   error
}

func (fixedPack) Info() oap.PackInfo {
	return oap.PackInfo{ID: "example.fixed.v1", Capabilities: []string{"data.export"}}
}
func (fixedPack) CheckContext(json.RawMessage) error       { return nil }
func (p fixedPack) Evaluate(oap.Action) (oap.Usage, error) { return p.usage, p.err }

func TestAFaultyPackNeverAllows(t *testing.T) {
	for pack, want := range map[fixedPack]oap.ReasonCode{
		{}:                                  oap.Allowed,
		{err: oap.Deny("example.no", "no")}: "example.no",
		{err: errors.New("broken")}:         oap.PolicyError,
		{err: oap.Deny(oap.Allowed, "yes")}: oap.PolicyError,
		{usage: oap.Usage{Amount: -5}}:      oap.PolicyError,
		{usage: oap.Usage{Amount: 1}}:       oap.LimitExceeded,
	} {
		newIssuer(t, pack).want(t, want, oap.Request{Pack: "example.fixed.v1", Passport: passport(t), Context: []byte("{}")})
	}
}

func TestNewDeciderRefuses(t *testing.T) {
	good := newIssuer(t).config
	for want, change := range map[string]func(*oap.Config){
		"needs a Signer":        func(c *oap.Config) { c.State = nil },
		"signs with Ed25519":    func(c *oap.Config) { c.Signer = testkit.Key(t, keys.ES256) },
		"want oap:registry:ID":  func(c *oap.Config) { c.KeyID = "oap:owner:example.org" },
		"lifetime of 1.5s":      func(c *oap.Config) { c.Lifetime = 1500 * time.Millisecond },
		"lifetime of -1s":       func(c *oap.Config) { c.Lifetime = -time.Second },
		"lifetime of 25h":       func(c *oap.Config) { c.Lifetime = 25 * time.Hour },
		"taken by another pack": func(c *oap.Config) { c.Packs = append(oap.Packs(), oap.Packs()[0]) },
	} {
		config := good
		change(&config)
		_, err := oap.NewDecider(config)
		testkit.WantError(t, err, want)
	}
}
