package oap

import (
	"regexp"
	"strings"
	"sync"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/result"
)

const specVersion = "oap/1.0"

// checkPassportShape checks all but the limits. A minor version only adds, so
// a later one may have members that 1.0 does not know.
func checkPassportShape(document strictjson.Value) error {
	object := shape.Closed
	if version := document.Get("spec_version"); version.Kind() == strictjson.String && !version.Is(specVersion) {
		minor, sameMajor := strings.CutPrefix(version.Text(), "oap/1.")
		if !sameMajor || minor == "" || minor[0] == '0' || strings.Trim(minor, "0123456789") != "" {
			return result.Refuse(CodeVersion, "found spec_version %s, want %s or a later oap/1.x", text.Quote(version.Text()), specVersion)
		}
		object = shape.Open
	}
	if err := object(passportMembers()...)(document); err != nil {
		return result.Refuse(CodePassportSchema, "%w", err)
	}
	return nil
}

var passportMembers = sync.OnceValue(func() []shape.Member {
	uuid := pattern("a UUID", `^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$`)
	return []shape.Member{
		shape.Required("passport_id", uuid),
		shape.Required("kind", shape.Enum("template", "instance")),
		shape.Required("spec_version", shape.String),
		shape.Required("owner_id", shape.NonEmpty),
		shape.Required("owner_type", shape.Enum("org", "user")),
		shape.Required("assurance_level", assuranceRule),
		shape.Required("status", shape.Enum(Draft, Active, Suspended, Revoked)),
		shape.Required("capabilities", shape.List(shape.Open(
			shape.Required("id", pattern("lower-case words joined by dots", `^[a-z0-9]+(\.[a-z0-9]+)*$`)),
			shape.Optional("params", shape.Open()),
		))),
		shape.Required("limits", shape.Any),
		shape.Required("regions", shape.List(pattern("a region such as EU or US-CA", `^[A-Z]{2}(-[A-Z]{2})?$`))),
		shape.Required("created_at", shape.Time),
		shape.Required("updated_at", shape.Time),
		shape.Required("version", pattern("a version such as 1.0.0", `^\d+\.\d+\.\d+$`)),
		shape.Optional("metadata", shape.Open()),
		shape.Optional("parent_agent_id", uuid),
		shape.Optional("template_id", uuid),
		// The specification's text has these three, and its schema does not.
		shape.Optional("did", shape.NonEmpty),
		shape.Optional("expires_at", shape.Time),
		shape.Optional("never_expires", shape.Bool),
	}
})

func pattern(want, expression string) shape.Rule {
	return shape.Match(want, regexp.MustCompile(expression).MatchString)
}

// checkLimits checks the limits of each capability that has a pack here, or a
// place in the specification's schema.
func (p *Passport) checkLimits() error {
	err := p.inexact
	if err == nil {
		err = strictjson.Within("limits", limitsRule()(p.document.Get("limits")))
	}
	if err != nil {
		return result.Refuse(CodeLimits, "%w", err)
	}
	return nil
}

var limitsRule = sync.OnceValue(func() shape.Rule {
	recipient := shape.Open(
		shape.Required("id", shape.String),
		shape.Optional("limits", shape.Open(
			shape.Optional("currency", currencyRule), shape.Optional("max_amount", zeroOrMore), shape.Optional("daily_cap", zeroOrMore),
		)),
	)
	recipients := func(v strictjson.Value) error {
		if words(v) == nil {
			return nil
		}
		return shape.List(recipient)(v)
	}
	return shape.Open(
		shape.Optional(refundCapability, refundLimitsRule), shape.Optional(oldRefundCapability, refundLimitsRule),
		shape.Optional(chargeCapability, chargeLimitsRule), shape.Optional(oldChargeCapability, chargeLimitsRule),
		shape.Optional(exportCapability, exportLimitsRule),
		shape.Optional("messaging.send", shape.Open(
			shape.Optional("msgs_per_min", oneOrMore),
			shape.Optional("msgs_per_day", oneOrMore),
			shape.Optional("allowed_recipients", recipients),
			shape.Optional("approval_required", shape.Bool),
		)),
		shape.Optional("payments.payout", shape.Open(
			shape.Optional("supported_currencies", shape.List(currencyRule)),
			shape.Optional("currency_limits", perCurrency("max_daily_amount")),
			shape.Optional("allowed_destination_types", words),
			shape.Optional("allowed_recipients", recipients),
			shape.Optional("approval_required", shape.Bool),
			shape.Optional("max_payouts_per_day", oneOrMore),
			shape.Optional("compliance_checks_required", shape.Bool),
		)),
		shape.Optional("repo.release.publish", shape.Open(
			shape.Optional("allowed_branches", words),
			shape.Optional("max_releases_per_day", oneOrMore),
			shape.Optional("require_signed_artifacts", shape.Bool),
		)),
	)
})

func zeroOrMore(v strictjson.Value) error { return shape.Int(0, limits.OAPAmount)(v) }
func oneOrMore(v strictjson.Value) error  { return shape.Int(1, limits.OAPAmount)(v) }
func words(v strictjson.Value) error      { return shape.List(shape.String)(v) }
