package appraisal

import (
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

// summary says in two sentences what was proven, if no check failed.
func (a *audit) summary(r result.Result) string {
	who := "Intact, and you know who signed it. "
	if r.Verdict == result.Unproven {
		who = "Intact, but anyone could have signed it. "
	}
	switch claimed := a.claims.Runtime.Platform; {
	case r.Level == 2:
		return who + "Its key is bound to hardware that you trust, and a log holds it."
	case r.Level == 1:
		return who + "Its key is bound to hardware that you trust."
	case r.Grade == result.PlatformAttested:
		return who + "The hardware is genuine, but did not commit to the key."
	case claimed != platform.Software:
		return who + "It claims " + string(claimed) + ", and no hardware was proven."
	}
	return who + "No hardware vouches for the run."
}

// facts lists what the record says ran. Only the checks say what is proven.
func (a *audit) facts() []result.Fact {
	c := a.claims
	facts := append(make([]result.Fact, 0, 6), result.Fact{Name: "subject", Value: c.Subject})
	if c.Model.ID != "" {
		facts = append(facts, result.Fact{Name: "model", Value: c.Model.String()})
	}
	run := c.DataClass + " data on " + string(c.Runtime.Platform)
	if t := c.ToolTranscript; t != nil && t.CallCount != nil {
		run = text.Count(*t.CallCount, "call") + ", " + run
	}
	facts = append(facts,
		result.Fact{Name: "run", Value: run + ", " + a.issuedAt()},
		result.Fact{Name: "policy", Value: c.Policy.BundleHash.Short() + " in mode " + string(c.Policy.EnforcementMode)})
	if status := c.Appraisal.Status; status != "" && status != result.None {
		facts = append(facts, result.Fact{Name: "appraisal", Value: string(status) + " by " + c.Appraisal.Verifier + " (its own word)"})
	}
	return facts
}

// nextStep names the one thing that would add most to what is proven.
func nextStep(r result.Result) string {
	switch {
	case r.Verdict == result.Unproven && r.Level > 0:
		return `Name the workload that you expect with --trust FILE; "trace-verify pin" writes one from a known good run.`
	case r.Verdict == result.Unproven:
		return "Get the signer's key from the operator, by a way that you trust, and add --key FILE."
	case r.Check(CheckPolicy).Result == result.Skip:
		return "Add --policy PATH to check under which rules it ran."
	case r.Check(CheckTranscript).Code == codeTranscriptMissing:
		return "Add --transcript FILE to check what it did."
	case r.Level == 0:
		return "To prove where it ran, have the record issued on SEV-SNP, TDX or a TPM."
	}
	for _, check := range r.Checks {
		if leavesDoubt(check) {
			return `The ` + check.ID + ` check is still open; see "trace-verify explain ` + string(check.Code) + `".`
		}
	}
	return ""
}
