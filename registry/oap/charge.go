package oap

import (
	"cmp"
	"encoding/json"
	"strings"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

const chargeCapability, oldChargeCapability = "finance.payment.charge", "payments.charge"

type chargePack struct{}

func (chargePack) Info() PackInfo {
	return PackInfo{
		ID:           "finance.payment.charge.v1",
		Aliases:      []string{"payments.charge.v1"},
		Capabilities: []string{chargeCapability, oldChargeCapability},
		MinAssurance: L2,
	}
}

func (chargePack) CheckContext(context json.RawMessage) error {
	return checkJSON(context, paymentContext(
		shape.Required("merchant_id", shape.NonEmpty),
		shape.Required("items", nonEmptyList(shape.Open(
			shape.Required("sku", shape.String),
			shape.Required("qty", oneOrMore),
			shape.Required("price", oneOrMore),
			shape.Optional("category", shape.String),
		))),
		shape.Optional("shipping_country", shape.NonEmpty),
	))
}

func chargeLimitsRule(v strictjson.Value) error {
	return paymentLimits(
		shape.Optional("require_assurance_at_least", assuranceRule),
		shape.Optional("max_items_per_tx", zeroOrMore),
		shape.Optional("allowed_merchant_ids", words),
		shape.Optional("allowed_countries", words),
		shape.Optional("blocked_categories", words),
	)(v)
}

func (chargePack) Evaluate(a Action) (Usage, error) {
	context, limits, err := a.open(chargeLimitsRule)
	if err != nil {
		return Usage{}, err
	}
	// In this pack alone, an empty list allows everything.
	allows := func(list, word string) bool { return length(limits.Get(list)) == 0 || admits(limits.Get(list), word) }
	merchant, country := context.Get("merchant_id").Text(), context.Get("shipping_country").Text()
	usage, err := payment(context, limits)
	return usage, cmp.Or(
		needAssurance(a.Passport, Assurance(limits.Get("require_assurance_at_least").Text())),
		err,
		atMost(length(context.Get("items")), limits, "max_items_per_tx"),
		unless(allows("allowed_merchant_ids", merchant), MerchantForbidden, "the passport does not allow the merchant %s", text.Quote(merchant)),
		unless(country == "" || allows("allowed_countries", country), RegionBlocked, "the passport does not allow shipping to %s", text.Quote(country)),
		chargeCategories(context.Get("items"), limits.Get("blocked_categories")),
		needRegion(a.Passport, context.Get("region")),
	)
}

// chargeCategories ignores case and outer spaces, which would otherwise be a
// way round a list of what is forbidden.
func chargeCategories(items, list strictjson.Value) error {
	fold := func(v strictjson.Value) string { return strings.ToLower(strings.TrimSpace(v.Text())) }
	blocked := map[string]bool{}
	for _, category := range list.Elements() {
		blocked[fold(category)] = true
	}
	for _, item := range items.Elements() {
		if category := item.Get("category"); category.Exists() && blocked[fold(category)] {
			return Deny(CategoryBlocked, "the passport blocks the category %s", text.Quote(category.Text()))
		}
	}
	return nil
}
