package platform

import "github.com/trace-attest/trace/result"

// Codes of the errors for evidence that is not genuine.
const (
	CodeMalformed           result.Code = "evidence_malformed"
	CodeSignatureInvalid    result.Code = "evidence_signature_invalid"
	CodeUntrusted           result.Code = "evidence_untrusted"
	CodeCertificateExpired  result.Code = "certificate_expired"
	CodeCertificateMismatch result.Code = "certificate_mismatch"
)

// Codes of the errors for evidence that nothing at hand proves or disproves.
const (
	CodeCertificateMissing result.Code = "certificate_missing"
	CodeAKUntrusted        result.Code = "ak_untrusted"
)

// CodeEventLogMismatch is the code of Findings.Replay.
const CodeEventLogMismatch result.Code = "event_log_mismatch"

// Codes of Findings.State.
const (
	CodeDebug     result.Code = "debug_enabled"
	CodeMigration result.Code = "migration_allowed"
	CodeSMT       result.Code = "smt_allowed"
	CodeVMPL      result.Code = "vmpl_mismatch"
)

// Codes of Findings.TCB.
const (
	CodeCollateralMissing  result.Code = "collateral_missing"
	CodeCollateralExpired  result.Code = "collateral_expired"
	CodeCollateralTooNew   result.Code = "collateral_too_new"
	CodeCollateralInvalid  result.Code = "collateral_invalid"
	CodeCertificateRevoked result.Code = "certificate_revoked"
	CodeTCBUnchecked       result.Code = "tcb_unchecked"
	CodeTCBBelowMinimum    result.Code = "tcb_below_minimum"
	CodeTCBNeedsMitigation result.Code = "tcb_needs_mitigation"
	CodeTCBOutOfDate       result.Code = "tcb_out_of_date"
	CodeTCBRevoked         result.Code = "tcb_revoked"
	CodeTCBUnknown         result.Code = "tcb_unknown"
)
