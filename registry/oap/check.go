package oap

import (
	"bytes"
	"strings"
	"time"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/result"
)

// The ids of the checks on a passport and on a decision.
const (
	checkSchema    = "schema"
	checkTemplate  = "template"
	checkLimits    = "limits"
	checkAssurance = "assurance"
	checkStatus    = "status"
	checkSigner    = "signer"
	checkSignature = "signature"
	checkFreshness = "freshness"
	checkPassport  = "passport"
	checkDecision  = "decision"
)

const kindPassport, kindDecision = "oap-passport", "oap-decision"

// PassportDemands are what a caller asks of a passport. Both are optional.
type PassportDemands struct {
	// Assurance is the lowest level to accept.
	Assurance Assurance
	// Digest is the passport's digest, from a source that the caller trusts.
	Digest digest.Digest
}

// CheckPassport judges a passport at a time. A passport is unsigned, so one
// that is well formed and active stays unproven unless its digest is demanded.
func CheckPassport(data []byte, want PassportDemands, at time.Time) result.Result {
	p, err := decodePassport(data)
	if err != nil {
		return cutShort(kindPassport, []result.Check{result.Failed(checkSchema, err)},
			checkTemplate, checkLimits, checkAssurance, checkStatus, checkSigner)
	}
	template := result.Skipped(checkTemplate, result.NotApplicable, "it is a template itself")
	if p.Kind == "instance" {
		template = result.Concluded(checkTemplate, p.checkTemplate(), "it names "+p.Template)
	}
	r := result.Judge(kindPassport, []result.Check{
		result.Passed(checkSchema, "it has the members of "+specVersion),
		template,
		result.Concluded(checkLimits, p.checkLimits(), "those of known capabilities are well formed"),
		p.checkAssurance(want.Assurance),
		result.Concluded(checkStatus, p.ActiveAt(at), "this copy says that it is active"),
		p.checkSigner(want.Digest),
	}, want.Digest != "")
	r.Summary, r.About = "Well formed, active, and the passport that you expect.", p.facts()
	if r.Verdict == result.Unproven {
		r.Summary = "Well formed and active. Nothing here shows who wrote it."
		r.Next = `Get its digest from its issuer and add --digest, or check a signed decision with "oap decision --passport".`
	}
	return r.Explained()
}

func (p *Passport) checkSigner(want digest.Digest) result.Check {
	switch {
	case want == "":
		return result.Skipped(checkSigner, CodePassportUnsigned, "a passport has no signature, and you named no digest")
	case want != p.digest:
		return result.Failed(checkSigner, result.Refuse(CodePassportUnexpected, "its digest is %s, and you named %s", p.digest, want))
	}
	return result.Passed(checkSigner, "it has the digest that you named")
}

func (p *Passport) checkAssurance(need Assurance) result.Check {
	switch {
	case need == "":
		return result.Skipped(checkAssurance, result.NotApplicable, "it claims "+string(p.Assurance)+", and you asked for no level")
	case !p.Assurance.Satisfies(need):
		return result.Failed(checkAssurance, result.Refuse(CodeAssurance, "it claims %s, and you need %s", p.Assurance, need))
	}
	return result.Passed(checkAssurance, "it claims "+string(p.Assurance)+", which satisfies "+string(need))
}

func (p *Passport) facts() []result.Fact {
	var granted []string
	for _, capability := range p.Capabilities {
		granted = append(granted, capability.ID)
	}
	return []result.Fact{
		{Name: "passport", Value: p.ID + " (" + p.Kind + ", " + p.SpecVersion + ")"},
		{Name: "owner", Value: p.OwnerID},
		{Name: "capabilities", Value: strings.Join(granted, ", ")},
		{Name: "digest", Value: string(p.digest)},
	}
}

// CheckDecision judges a decision or a decision_token at a time, and against
// a passport unless that is nil. Only a decision that allows is accepted; an
// authentic denial fails with CodeDenied.
func CheckDecision(data []byte, set KeySet, passport *Passport, at time.Time) result.Result {
	later := []string{checkSigner, checkSignature, checkFreshness, checkPassport, checkStatus, checkDecision}
	d, err := parseDecisionOrToken(data)
	if err != nil {
		return cutShort(kindDecision, []result.Check{result.Failed(checkSchema, err)}, later...)
	}
	checks := append(make([]result.Check, 0, 1+len(later)), result.Passed(checkSchema, "it is in the "+string(d.Form)+" form"))
	key, err := set.find(d.KeyID, at)
	if checks = append(checks, result.Concluded(checkSigner, err, "you trust "+d.KeyID)); err != nil {
		return cutShort(kindDecision, checks, later[1:]...)
	}
	err = d.checkSignature(key)
	if checks = append(checks, result.Concluded(checkSignature, err, "that key signed it")); err != nil {
		return cutShort(kindDecision, checks, later[2:]...)
	}
	r := result.Judge(kindDecision, append(checks,
		result.Concluded(checkFreshness, d.ValidAt(at), "it lasts until "+stamp(d.ExpiresAt)),
		d.checkPassport(passport),
		d.checkStatus(passport, at),
		result.Concluded(checkDecision, d.denial(), "the action was allowed"),
	), true)
	r.Summary, r.About = "Authentic, and it allows an action under this pack.", d.facts()
	if passport == nil {
		r.Next = "Add --passport FILE to check on which passport it was made."
	}
	if r = r.Explained(); !d.Allow {
		r.Summary, r.Next = "An authentic denial: "+label(string(d.Reasons[0].Code))+".", "Do not take the action."
	}
	return r
}

func parseDecisionOrToken(data []byte) (*Decision, error) {
	// A JWT begins with `{"` in base64.
	if plain, err := input.Text(data); err == nil && bytes.HasPrefix(bytes.TrimSpace(plain), []byte("eyJ")) {
		return ParseToken(string(bytes.TrimSpace(plain)))
	}
	return ParseDecision(data)
}

func (d *Decision) checkPassport(p *Passport) result.Check {
	if p == nil {
		return result.Skipped(checkPassport, CodePassportMissing, "you gave no passport to compare")
	}
	return result.Concluded(checkPassport, d.Matches(p), "its digest, id, owner and assurance match yours")
}

// checkStatus can fail on a copy of the passport, but never pass: a copy does
// not show that the passport was active in the last 30 seconds.
func (d *Decision) checkStatus(p *Passport, at time.Time) result.Check {
	if !d.Allow {
		return result.Skipped(checkStatus, result.NotApplicable, "a denial holds whatever the passport's status")
	}
	if p != nil && strings.EqualFold(p.ID, d.PassportID) {
		if err := p.ActiveAt(at); err != nil {
			return result.Failed(checkStatus, err)
		}
	}
	return result.Skipped(checkStatus, CodeStatusUnknown, "the passport may have been suspended since")
}

func (d *Decision) facts() []result.Fact {
	return []result.Fact{
		{Name: "decision", Value: d.ID + ", " + stamp(d.CreatedAt)},
		{Name: "pack", Value: d.Pack},
		{Name: "passport", Value: d.PassportID},
		{Name: "owner", Value: d.OwnerID + " at " + string(d.Assurance)},
	}
}

// cutShort is the result when a failure keeps the other checks from running.
func cutShort(kind string, checks []result.Check, notReached ...string) result.Result {
	for _, id := range notReached {
		checks = append(checks, result.Unreached(id))
	}
	return result.Judge(kind, checks, false).Explained()
}
