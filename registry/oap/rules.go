package oap

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
)

// This file holds the parts from which the built-in packs are made.

func checkJSON(data []byte, rule shape.Rule) error {
	v, err := strictjson.Parse(data)
	return cmp.Or(err, rule(v))
}

// open returns an action's context and limits, if the limits fit rule.
func (a Action) open(rule shape.Rule) (context, limits strictjson.Value, err error) {
	if context, err = strictjson.Parse(a.Context); err != nil {
		return context, limits, err
	}
	if limits, err = strictjson.Parse(a.Limits); err == nil {
		err = rule(limits)
	}
	if err == nil && limits.Get("approval_required").True() {
		return context, limits, Deny(PolicyError, "the passport demands an approval, which this pack cannot collect")
	}
	return context, limits, badLimits(err)
}

// limit reads a numeric limit. One that is missing is an error, not infinity.
func limit(limits strictjson.Value, path ...string) (int64, error) {
	n, ok := limits.Get(path...).Int()
	if !ok {
		return 0, badLimits(fmt.Errorf("%s is missing", strings.Join(path, ".")))
	}
	return n, nil
}

// atMost denies if n is over the limit at path. Limits are inclusive.
func atMost(n int64, limits strictjson.Value, path ...string) error {
	most, err := limit(limits, path...)
	if err == nil && n > most {
		return Deny(LimitExceeded, "%d is over the %s of %d", n, path[len(path)-1], most)
	}
	return err
}

// admits reports whether a list holds word, or was left out.
func admits(list strictjson.Value, word string) bool {
	for _, element := range list.Elements() {
		if element.Is(word) {
			return true
		}
	}
	return !list.Exists()
}

func length(list strictjson.Value) (n int64) {
	for range list.Elements() {
		n++
	}
	return n
}

func nonEmptyList(element shape.Rule) shape.Rule {
	return func(v strictjson.Value) error {
		if v.Kind() == strictjson.Array && length(v) == 0 {
			return errors.New("found an empty list, want at least one element")
		}
		return shape.List(element)(v)
	}
}

func currencyRule(v strictjson.Value) error {
	if code := v.Text(); len(code) != 3 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return shape.Mismatch(v, "a currency of three capitals, such as EUR")
	}
	return nil
}

// perCurrency is the rule for currency_limits; daily names the cap on a day.
func perCurrency(daily string) shape.Rule {
	caps := shape.Open(shape.Optional("max_per_tx", zeroOrMore), shape.Optional(daily, zeroOrMore))
	return func(v strictjson.Value) error {
		for currency, entry := range v.Members() {
			if err := cmp.Or(currencyRule(currency), caps(entry)); err != nil {
				return strictjson.Within(currency.Text(), err)
			}
		}
		return shape.Open()(v)
	}
}

// paymentContext is the context of a pack that moves money.
func paymentContext(further ...shape.Member) shape.Rule {
	const shortestKey = 8
	return shape.Open(append(further,
		shape.Required("amount", oneOrMore),
		shape.Required("currency", currencyRule),
		shape.Required("region", shape.String),
		shape.Required("idempotency_key", shape.Match("a key of 8 characters or more", func(key string) bool {
			return utf8.RuneCountInString(key) >= shortestKey
		})),
	)...)
}

// paymentLimits is the limits of a pack that moves money.
func paymentLimits(further ...shape.Member) shape.Rule {
	return shape.Open(append(further,
		shape.Optional("currency_limits", perCurrency("daily_cap")),
		shape.Optional("supported_currencies", shape.List(currencyRule)),
		shape.Optional("idempotency_required", shape.Bool),
		shape.Optional("approval_required", shape.Bool),
	)...)
}

// payment applies the rules on currency and amount.
func payment(context, limits strictjson.Value) (Usage, error) {
	u := Usage{IdempotencyKey: context.Get("idempotency_key").Text(), Unit: context.Get("currency").Text()}
	u.Amount, _ = context.Get("amount").Int()
	if !limits.Get("currency_limits").Exists() {
		return u, Deny(PolicyError, "the passport's limits: currency_limits is missing")
	}
	if !limits.Get("currency_limits", u.Unit).Exists() || !admits(limits.Get("supported_currencies"), u.Unit) {
		return u, Deny(CurrencyUnsupported, "the passport does not allow the currency %s", u.Unit)
	}
	var err error
	u.DailyCap, err = limit(limits, "currency_limits", u.Unit, "daily_cap")
	return u, cmp.Or(err, atMost(u.Amount, limits, "currency_limits", u.Unit, "max_per_tx"))
}

// unless is Deny, unless the rule holds.
func unless(holds bool, code ReasonCode, format string, args ...any) error {
	if holds {
		return nil
	}
	return Deny(code, format, args...)
}
