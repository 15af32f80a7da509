package report

import (
	"slices"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// A trustVector holds AR4SI's claims. Zero makes no claim.
type trustVector struct {
	Identity      int `json:"instance-identity,omitzero"`
	Configuration int `json:"configuration,omitzero"`
	Executables   int `json:"executables,omitzero"`
	Hardware      int `json:"hardware,omitzero"`
	RuntimeOpaque int `json:"runtime-opaque,omitzero"`
}

// The values of AR4SI's claims that are used here.
const (
	approved            = 2
	approvedBoot        = 3
	unsafeConfiguration = 32
	unknownExecutables  = 33
	contraindicated     = 96
	unrecognized        = 97
	cryptoFailed        = 99
)

// vectorOf affirms nothing of a record that is not accepted: consumers derive
// a status from the vector, and would raise "none" to "affirming".
func vectorOf(a appraisal.Appraisal) trustVector {
	switch {
	case a.Verdict == result.Rejected:
		return faultsOf(a.Result)
	case a.Verdict == result.Accepted && a.Record != nil:
		return meritsOf(a)
	}
	return trustVector{}
}

func faultsOf(r result.Result) (v trustVector) {
	for _, check := range r.Checks {
		if check.Result != result.Fail {
			continue
		}
		switch check.ID {
		case appraisal.CheckSignature:
			if check.Code == record.CodeSignatureInvalid {
				v.Identity = cryptoFailed
			}
		case appraisal.CheckSigner:
			v.Identity = unrecognized
		case appraisal.CheckKeyBinding, appraisal.CheckRevocation:
			v.Identity = contraindicated
		case appraisal.CheckEvidence:
			v.Hardware = unrecognized
		case appraisal.CheckTCB:
			v.Hardware = contraindicated
		case appraisal.CheckMeasurement:
			v.Executables = unknownExecutables
		case appraisal.CheckPlatformState, appraisal.CheckPolicy, appraisal.CheckReplay:
			v.Configuration = contraindicated
		}
	}
	return v
}

func meritsOf(a appraisal.Appraisal) trustVector {
	v := trustVector{Identity: approved}
	// Hardware says something of this record only if it is bound to the key.
	proven := func(ids ...string) bool {
		return a.Level > 0 && !slices.ContainsFunc(ids, func(id string) bool { return a.Check(id).Result != result.Pass })
	}
	if proven(appraisal.CheckEvidence, appraisal.CheckTCB) {
		v.Hardware = approved
	}
	if proven(appraisal.CheckMeasurement) {
		v.Executables = approvedBoot
	}
	if proven(appraisal.CheckKeyBinding, appraisal.CheckPlatformState, appraisal.CheckPolicy) {
		v.Configuration = approved
	} else if a.Check(appraisal.CheckPolicy).Result == result.Warn {
		v.Configuration = unsafeConfiguration
	}
	encrypting := []platform.Name{platform.SEVSNP, platform.TDX, platform.AzureSEVSNP}
	if proven(appraisal.CheckEvidence, appraisal.CheckPlatformState) && slices.Contains(encrypting, a.Record.Claims.Runtime.Platform) {
		v.RuntimeOpaque = approved
	}
	return v
}
