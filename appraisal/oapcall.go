package appraisal

import (
	"slices"

	"github.com/trace-attest/trace/internal/oapsession"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

// checkCall holds one call against its decision, or against the lack of one.
func (o *oapAudit) checkCall(entry transcript.Entry) error {
	data, err := o.attached(entry, oapsession.KindDecision)
	if err != nil {
		return err
	}
	packs := slices.DeleteFunc([]string{o.trust.OAP.Tools[entry.ToolName], o.declared[entry.ToolName]}, func(id string) bool { return id == "" })
	if data == nil {
		if len(packs) > 0 && o.wronglyForwarded(entry) {
			return result.Refuse(codeOAPDecisionMissing, "it was forwarded without a decision of the pack %s", text.Quote(packs[0]))
		}
		return nil
	}
	decision, err := oap.ParseDecision(data)
	if err != nil {
		return err
	}
	if err := o.checkDecision(decision, entry, packs); err != nil {
		return err
	}
	if decision.Allow {
		o.allowed++
	} else if o.denied++; o.wronglyForwarded(entry) {
		return result.Refuse(codeOAPDenialForwarded, "it was forwarded, though its decision is the denial %s", text.Quote(string(decision.Reasons[0].Code)))
	}
	return o.checkPassport(decision, entry)
}

// wronglyForwarded judges a call that no pack allowed. Where the record admits
// that it did not enforce, the call is counted instead.
func (o *oapAudit) wronglyForwarded(entry transcript.Entry) bool {
	if entry.Decision == transcript.AdvisoryDeny && o.claims.Policy.EnforcementMode != record.Enforce {
		o.unenforced++
		return false
	}
	return entry.Decision != transcript.Deny
}

// checkDecision judges a decision at the time of its call, not of the audit.
func (o *oapAudit) checkDecision(decision *oap.Decision, entry transcript.Entry, packs []string) error {
	err := decision.ValidAt(entry.Time)
	if keys := o.trust.OAP.Keys; len(keys) > 0 {
		err = decision.Verify(keys, entry.Time)
	}
	if err != nil {
		return err
	}
	call := oap.Call{ID: entry.SessionID + "/" + entry.CallID, Tool: entry.ToolName, Arguments: entry.RequestHash}
	if decision.Call == nil || *decision.Call != call {
		return result.Refuse(codeOAPCallMismatch, "the decision %s was not made for this call and its arguments", text.Quote(decision.ID))
	}
	for _, pack := range packs {
		if packID(pack) != packID(decision.Pack) {
			return result.Refuse(codeOAPPackMismatch, "found a decision of the pack %s, want %s", text.Quote(decision.Pack), text.Quote(pack))
		}
	}
	return nil
}

// packID resolves an alias of a built-in pack.
func packID(id string) string {
	if pack, err := oap.FindPack(oap.Packs(), id); err == nil {
		return pack.Info().ID
	}
	return id
}

func (o *oapAudit) checkPassport(decision *oap.Decision, entry transcript.Entry) error {
	passport, err := o.passportOf(entry)
	if err != nil {
		return err
	}
	if err := decision.Matches(passport); err != nil || !decision.Allow {
		return err
	}
	if approved := o.trust.OAP.Passports; len(approved) > 0 && !slices.Contains(approved, passport.Digest()) {
		return result.Refuse(codeOAPUnapproved, "it was allowed by the passport %s, which is none of yours", passport.Digest())
	}
	return passport.ActiveAt(decision.CreatedAt)
}

func (o *oapAudit) passportOf(entry transcript.Entry) (*oap.Passport, error) {
	if o.passport != nil && slices.Contains(entry.Attestations, transcript.Attestation{Kind: oapsession.KindPassport, Digest: o.passport.Digest()}) {
		return o.passport, nil
	}
	data, err := o.attached(entry, oapsession.KindPassport)
	if err != nil {
		return nil, err
	}
	if data == nil {
		return nil, result.Refuse(codeOAPFileMissing, "its decision comes without the passport")
	}
	o.passport, err = oap.ParsePassport(data)
	return o.passport, err
}
