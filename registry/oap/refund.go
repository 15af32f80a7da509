package oap

import (
	"cmp"
	"encoding/json"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

const refundCapability, oldRefundCapability = "finance.payment.refund", "payments.refund"

type refundPack struct{}

func (refundPack) Info() PackInfo {
	return PackInfo{
		ID:           "finance.payment.refund.v1",
		Aliases:      []string{"payments.refund.v1", "payments.refunds.v1"},
		Capabilities: []string{refundCapability, oldRefundCapability},
		MinAssurance: L2,
	}
}

func (refundPack) CheckContext(context json.RawMessage) error {
	return checkJSON(context, paymentContext(
		shape.Required("order_id", shape.NonEmpty),
		shape.Required("customer_id", shape.NonEmpty),
		shape.Required("reason_code", shape.String),
		shape.Optional("order_currency", currencyRule),
	))
}

func refundLimitsRule(v strictjson.Value) error {
	return paymentLimits(shape.Optional("reason_codes", words), shape.Optional("refund_reason_codes", words))(v)
}

func (refundPack) Evaluate(a Action) (Usage, error) {
	context, limits, err := a.open(refundLimitsRule)
	if err != nil {
		return Usage{}, err
	}
	usage, err := payment(context, limits)
	reason, ordered := context.Get("reason_code").Text(), cmp.Or(context.Get("order_currency").Text(), usage.Unit)
	return usage, cmp.Or(err,
		// The conformance cases want the limit judged before the assurance.
		refundAssurance(a.Passport, usage.Amount),
		unless(admits(limits.Get("reason_codes"), reason) && admits(limits.Get("refund_reason_codes"), reason),
			InvalidReasonCode, "the passport does not allow the reason %s", text.Quote(reason)),
		unless(ordered == usage.Unit, CrossCurrencyDenied, "the order is in %s, and the refund in %s", ordered, usage.Unit),
		needRegion(a.Passport, context.Get("region")),
	)
}

// refundAssurance asks more of the owner as the amount grows.
func refundAssurance(p *Passport, amount int64) error {
	const mostAtL2, mostAtL3 = 10_000, 50_000
	switch {
	case amount > mostAtL3:
		return unless(p.Assurance == L4KYC || p.Assurance == L4FIN,
			AssuranceInsufficient, "the passport's assurance is %s, and this action needs L4KYC or L4FIN", p.Assurance)
	case amount > mostAtL2:
		return needAssurance(p, L3)
	}
	return nil
}
