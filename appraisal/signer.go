package appraisal

import (
	"slices"

	"github.com/trace-attest/trace/result"
)

const (
	codeSignerUnknown   result.Code = "signer_unknown"
	codeSignerUntrusted result.Code = "signer_untrusted"
)

// checkSigner passes only on something that the auditor supplied. The key in
// the record shows that the record is intact, and nothing about who made it.
func (a *audit) checkSigner(hardware hardwareFindings, issuer oatrFindings) result.Check {
	key, named := a.claims.Confirmation.Key, len(a.keys) > 0 || hardware.expected
	switch {
	case a.keys[key]:
		return result.Passed(CheckSigner, "the key is one that you trust")
	case hardware.identifies:
		return result.Passed(CheckSigner, "hardware that you trust bound the key to the values that you expect")
	case issuer.vouches && (hardware.fits || !named):
		return result.Passed(CheckSigner, "an issuer that you trust vouches for this record")
	case hardware.expected && slices.ContainsFunc(hardware.checks, func(c result.Check) bool { return c.Result == result.Fail }):
		// That failure names the cause, and should be the one that people see first.
		return result.Skipped(CheckSigner, codeSignerUnknown, "a hardware check failed, so nothing says who signed")
	case hardware.fits:
		return result.Warned(CheckSigner, codeSignerUnknown, "your reference values match, but do not tie the key to one workload")
	case named:
		return result.Failed(CheckSigner, result.Refuse(codeSignerUntrusted,
			"the key %s fits none of the keys and reference values that you named", key))
	}
	return result.Skipped(CheckSigner, codeSignerUnknown, "you named no key, so anyone could have signed this")
}
