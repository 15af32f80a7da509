package oap

import "fmt"

// A ReasonCode is OAP's own word for why a decision came out as it did.
type ReasonCode string

// Allowed is the reason of every decision that allows.
const Allowed ReasonCode = "oap.allowed"

// The specification's normative codes.
const (
	InvalidContext        ReasonCode = "oap.invalid_context"
	UnknownCapability     ReasonCode = "oap.unknown_capability"
	LimitExceeded         ReasonCode = "oap.limit_exceeded"
	CurrencyUnsupported   ReasonCode = "oap.currency_unsupported"
	RegionBlocked         ReasonCode = "oap.region_blocked"
	AssuranceInsufficient ReasonCode = "oap.assurance_insufficient"
	PassportSuspended     ReasonCode = "oap.passport_suspended"
	IdempotencyConflict   ReasonCode = "oap.idempotency_conflict"
	PolicyError           ReasonCode = "oap.policy_error"
)

// The codes that the built-in packs add.
const (
	InvalidReasonCode   ReasonCode = "oap.invalid_reason_code"
	CrossCurrencyDenied ReasonCode = "oap.cross_currency_denied"
	PIIBlocked          ReasonCode = "oap.pii_blocked"
	CollectionForbidden ReasonCode = "oap.collection_forbidden"
	MerchantForbidden   ReasonCode = "oap.merchant_forbidden"
	CategoryBlocked     ReasonCode = "oap.category_blocked"
)

// A Reason explains a decision. As an error from a Pack, it denies.
type Reason struct {
	Code    ReasonCode `json:"code"`
	Message string     `json:"message"`
}

func (r Reason) Error() string {
	if r.Message == "" {
		return string(r.Code)
	}
	return string(r.Code) + ": " + r.Message
}

// Deny returns the error with which a Pack denies a request.
func Deny(code ReasonCode, format string, args ...any) error {
	return Reason{code, fmt.Sprintf(format, args...)}
}
