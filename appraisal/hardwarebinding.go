package appraisal

import (
	"bytes"
	"crypto/sha256"

	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

const (
	codeRuntimeMismatch result.Code = "runtime_mismatch"
	codeKeyUnbound      result.Code = "key_unbound"
	codeKeyNotInTPM     result.Code = "key_not_in_tpm"
	codePolicyUnsealed  result.Code = "policy_unsealed"
	codeSealBroken      result.Code = "seal_broken"
)

// checkKeyBinding compares what genuine hardware signed with what the record's
// own claims would have had it sign.
func (a *audit) checkKeyBinding(evidence *platform.Evidence, found *platform.Findings) (result.Check, result.Grade) {
	if err := a.runtimeError(found); err != nil {
		return result.Failed(CheckKeyBinding, err), result.Unattested
	}
	key, want := a.claims.Confirmation.Key, a.claims.Binding().ReportData()
	hashed, thumbprint := sha256.Sum256(want[:]), key.Thumbprint()
	sealed := bytes.Equal(found.ReportData, want[:]) || bytes.Equal(found.ReportData, hashed[:])
	byRawKey := bytes.HasPrefix(found.ReportData, want[:sha256.Size])
	if !sealed && !byRawKey && !bytes.HasPrefix(found.ReportData, thumbprint[:]) {
		return result.Warned(CheckKeyBinding, codeKeyUnbound, "the hardware did not commit to this key; anyone can copy evidence"), result.PlatformAttested
	}
	check := result.Passed(CheckKeyBinding, "the hardware vouches for the key, subject and policy")
	switch {
	case !sealed && byRawKey && len(evidence.ReportData) > 0:
		check = result.Failed(CheckKeyBinding,
			result.Refuse(codeSealBroken, "the key was made for another subject, policy, mode or nonce than the record names"))
	case !sealed && a.trust.Hardware.RequireSealedPolicy:
		check = result.Failed(CheckKeyBinding,
			result.Refuse(codePolicyUnsealed, "the key is bound, but the policy is not sealed, and you require that"))
	case found.Platform == platform.TPM && found.ResidentKey != key:
		check = result.Warned(CheckKeyBinding, codeKeyNotInTPM, "the quote names the key, but nothing shows that the TPM holds it")
		if !sealed {
			check.Detail += ", and the policy is not sealed"
		}
	case !sealed:
		check = result.Warned(CheckKeyBinding, codePolicyUnsealed, "the key is bound; the policy is not sealed, nor subject or nonce")
	}
	return check, result.Attested
}

func (a *audit) runtimeError(found *platform.Findings) error {
	claimed, proven := a.claims.Runtime, found.Platform
	if proven == platform.AzureSEVSNP && claimed.Platform == platform.SEVSNP && a.claims.Profile == record.V01 {
		proven = platform.SEVSNP // that profile's page has no name for Azure
	}
	if claimed.Platform != proven {
		return result.Refuse(codeRuntimeMismatch, "the record claims %s, and the evidence is of %s", claimed.Platform, proven)
	}
	if measured := found.Registers[platform.Measurement]; claimed.Measurement != measured {
		return result.Refuse(codeRuntimeMismatch, "the record claims the measurement %s, and the evidence has %s", claimed.Measurement, measured)
	}
	return nil
}
