// Package oatr speaks the protocol of the Open Agent Trust Registry, which
// lists the runtimes whose word about an agent a service may take.
//
// To check tokens, [Open] a registry under pinned [RootKeys] and call
// [Registry.Verify], which opens no connection. A service keeps its registry
// current with a [Refresher], and puts a [Guard] before its handlers. A runtime
// mints tokens with a [Signer].
//
// result.CodeOf gives the code of any refusal.
package oatr

import (
	"time"

	"github.com/trace-attest/trace/result"
)

// Codes about the registry's files.
const (
	CodeRegistryMalformed result.Code = "oatr_registry_malformed"
	CodeRegistryMismatch  result.Code = "oatr_registry_mismatch"
	CodeRegistrySignature result.Code = "oatr_registry_signature"
	CodeRootUnknown       result.Code = "oatr_root_unknown"
	CodeRootRetired       result.Code = "oatr_root_retired"
	CodeRootNotYetValid   result.Code = "oatr_root_not_yet_valid"
	CodeRootExpired       result.Code = "oatr_root_expired"
	CodeWindowTooLong     result.Code = "oatr_window_too_long"
	CodeRegistryFuture    result.Code = "oatr_registry_future"
	CodeRegistryStale     result.Code = "oatr_registry_stale"
	CodeRegistryRollback  result.Code = "oatr_registry_rollback"
	CodeRegistryMissing   result.Code = "oatr_registry_missing"
	CodeEntryInvalid      result.Code = "oatr_entry_invalid"
)

// Codes about a token's issuer and key. CodeKeyDeprecated is only a warning.
const (
	CodeIssuerUnknown   result.Code = "oatr_issuer_unknown"
	CodeIssuerSuspended result.Code = "oatr_issuer_suspended"
	CodeIssuerRevoked   result.Code = "oatr_issuer_revoked"
	CodeIssuerUntrusted result.Code = "oatr_issuer_untrusted"
	CodeIssuerUnaudited result.Code = "oatr_issuer_unaudited"
	CodeKeyUnknown      result.Code = "oatr_key_unknown"
	CodeKeyRevoked      result.Code = "oatr_key_revoked"
	CodeKeyDeprecated   result.Code = "oatr_key_deprecated"
	CodeGraceExpired    result.Code = "oatr_grace_expired"
	CodeKeyNotYetValid  result.Code = "oatr_key_not_yet_valid"
	CodeKeyExpired      result.Code = "oatr_key_expired"
	CodeProofInvalid    result.Code = "oatr_proof_invalid"
)

// Codes about a token itself.
const (
	CodeTokenMissing      result.Code = "oatr_token_missing"
	CodeTokenMalformed    result.Code = "oatr_token_malformed"
	CodeAlgorithmMismatch result.Code = "oatr_algorithm_mismatch"
	CodeSignatureInvalid  result.Code = "oatr_signature_invalid"
	CodeClaimsInvalid     result.Code = "oatr_claims_invalid"
	CodeAudienceMismatch  result.Code = "oatr_audience_mismatch"
	CodeTokenNotYetValid  result.Code = "oatr_token_not_yet_valid"
	CodeTokenExpired      result.Code = "oatr_token_expired"
	CodeLifetimeExceeded  result.Code = "oatr_lifetime_exceeded"
	CodeNonceMismatch     result.Code = "oatr_nonce_mismatch"
	CodeNonceReused       result.Code = "oatr_nonce_reused"
	CodeNoncesFull        result.Code = "oatr_nonces_full"
	CodeRecordMismatch    result.Code = "oatr_record_mismatch"
)

const (
	// MaxWindow is the longest that a registry file may claim to stay current.
	MaxWindow = 24 * time.Hour
	// GracePeriod is how long a deprecated key still verifies.
	GracePeriod = 90 * 24 * time.Hour
	// ClockSkew is how far ahead another party's clock may run. It never
	// lengthens the life of anything.
	ClockSkew = time.Minute
)

// ahead reports whether t lies further in the future than skew explains.
func ahead(t, now time.Time) bool { return t.Sub(now) > ClockSkew }

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }
