package appraisal

import (
	"slices"
	"time"

	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

// The ids of the checks that every record gets, in the specification's order.
const (
	CheckSignature     = "signature"
	CheckSchema        = "schema"
	CheckFreshness     = "freshness"
	CheckSigner        = "signer"
	CheckEvidence      = "evidence"
	CheckKeyBinding    = "key-binding"
	CheckMeasurement   = "measurement"
	CheckTCB           = "tcb"
	CheckPlatformState = "platform-state"
	CheckPolicy        = "policy"
	CheckTranscript    = "transcript"
	CheckProvenance    = "provenance"
	CheckTransparency  = "transparency"
	CheckRevocation    = "revocation"
)

// The ids of the checks that appear only where they apply.
const (
	CheckReplay     = "replay"
	CheckDelegation = "delegation"
	CheckOATR       = "oatr"
	CheckOAP        = "oap"
	CheckOpenTrust  = "opentrust"
	CheckLevel      = "level"
)

const kindRecord = "record"

func standardChecks() []string {
	return []string{
		CheckSignature, CheckSchema, CheckFreshness, CheckSigner,
		CheckEvidence, CheckKeyBinding, CheckMeasurement, CheckTCB, CheckPlatformState,
		CheckPolicy, CheckTranscript, CheckProvenance, CheckTransparency, CheckRevocation,
	}
}

// An audit is the judgement of one record whose signature has verified.
type audit struct {
	*Verifier
	in     Input
	record *record.Record
	claims *record.Claims
	at     time.Time
	// transcript is set by checkTranscript, if one matches the record.
	transcript *transcript.Summary
}

// Verify judges one record.
func (v *Verifier) Verify(in Input) Appraisal {
	opened, err := record.Open(in.Record)
	if err != nil {
		return Unopened(in.Name, err)
	}
	a := audit{Verifier: v, in: in, record: opened, claims: &opened.Claims, at: v.now()}

	// These come first, because other checks draw on them.
	hardware := a.appraiseHardware()
	inclusion := a.appraiseInclusion()
	issuer := a.appraiseOATR()
	transcriptCheck := a.checkTranscript()
	signer := a.checkSigner(hardware, issuer)
	level := levelOf(hardware, inclusion)

	checks := append(make([]result.Check, 0, 16), a.checkSignature(), a.checkSchema(), a.checkFreshness(inclusion), signer)
	checks = append(checks, hardware.checks...)
	checks = append(checks, a.checkPolicy(), transcriptCheck, a.checkProvenance(), inclusion.check, a.checkRevocation(inclusion))
	for _, check := range [...]result.Check{
		a.checkReplay(), a.checkDelegation(), issuer.check, a.checkOAP(), a.checkOpenTrust(), a.checkLevel(level),
	} {
		if check.ID != "" { // the zero Check does not apply
			checks = append(checks, check)
		}
	}

	r := result.Judge(kindRecord, checks, signer.Result == result.Pass)
	r.File, r.Profile, r.Level, r.Grade = in.Name, string(a.claims.Profile), level, hardware.grade
	if r.Verdict == result.Accepted && level > 0 && !slices.ContainsFunc(checks, leavesDoubt) {
		r.Status = result.Affirming
	}
	r.Summary, r.About, r.Next = a.summary(r), a.facts(), nextStep(r)
	return Appraisal{r.Explained(), opened, a.transcript}
}

// Unopened is the appraisal of an input that err kept from being read as a
// record, such as a file past the size limit.
func Unopened(name string, err error) Appraisal {
	checks := []result.Check{result.Failed(CheckSignature, err)}
	if code := result.CodeOf(err); code == record.CodeSchema || code == record.CodeProfileUnknown {
		checks = []result.Check{result.Passed(CheckSignature, "it agrees with the record's own key"), result.Failed(CheckSchema, err)}
	}
	for _, id := range standardChecks()[len(checks):] {
		checks = append(checks, result.Unreached(id))
	}
	r := result.Judge(kindRecord, checks, false).Explained()
	r.File, r.Summary = name, "Nothing in this file can be believed."
	return Appraisal{Result: r}
}

func levelOf(hardware hardwareFindings, inclusion inclusionFindings) int {
	switch {
	case !hardware.bound:
		return 0
	case inclusion.included:
		return 2
	}
	return 1
}

// leavesDoubt reports whether a check keeps a result from being affirming.
// The specification does not ask for replay, so skipping that leaves none.
func leavesDoubt(check result.Check) bool {
	skipped := check.Result == result.Skip && check.Code != result.NotApplicable && check.ID != CheckReplay
	return skipped || check.Result == result.Warn
}
