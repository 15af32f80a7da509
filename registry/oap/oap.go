// Package oap implements the Open Agent Passport. A passport says what an
// agent may do and within which limits; a decision is a signed answer for one
// action.
//
// A Decider evaluates requests under policy packs and signs decisions.
// CheckPassport and CheckDecision judge what others made, and a Cache keeps
// decisions for a relying party while their passports stay active.
package oap

import "github.com/trace-attest/trace/result"

// The codes with which a passport is refused, or a check on it left open.
const (
	CodePassportSchema     result.Code = "oap_passport_schema"
	CodeVersion            result.Code = "oap_version_unsupported"
	CodeTemplate           result.Code = "oap_template_invalid"
	CodeLimits             result.Code = "oap_limits_malformed"
	CodeAssurance          result.Code = "oap_assurance_too_low"
	CodePassportInactive   result.Code = "oap_passport_inactive"
	CodePassportExpired    result.Code = "oap_passport_expired"
	CodePassportUnsigned   result.Code = "oap_passport_unsigned"
	CodePassportUnexpected result.Code = "oap_passport_unexpected"
)

// The codes with which a decision is refused, or a check on it left open.
const (
	CodeDecisionSchema   result.Code = "oap_decision_schema"
	CodeUnsigned         result.Code = "oap_decision_unsigned"
	CodeKeyUnknown       result.Code = "oap_key_unknown"
	CodeKeyExpired       result.Code = "oap_key_expired"
	CodeSignature        result.Code = "oap_signature_invalid"
	CodeLegacyForm       result.Code = "oap_legacy_form"
	CodeExpired          result.Code = "oap_decision_expired"
	CodeNotYetValid      result.Code = "oap_decision_future"
	CodePassportMismatch result.Code = "oap_passport_mismatch"
	CodePassportMissing  result.Code = "oap_passport_missing"
	CodeStatusUnknown    result.Code = "oap_status_unknown"
	CodeVoided           result.Code = "oap_decision_voided"
	CodeDenied           result.Code = "oap_denied"
)
