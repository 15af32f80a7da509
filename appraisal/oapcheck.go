package appraisal

import (
	"errors"
	"fmt"
	"path"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/oapsession"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

const (
	codeOAPFileMissing     result.Code = "oap_attachment_missing"
	codeOAPFileAltered     result.Code = "oap_attachment_altered"
	codeOAPDecisionMissing result.Code = "oap_decision_missing"
	codeOAPCallMismatch    result.Code = "oap_call_mismatch"
	codeOAPPackMismatch    result.Code = "oap_pack_mismatch"
	codeOAPUnapproved      result.Code = "oap_passport_unapproved"
	codeOAPDenialForwarded result.Code = "oap_denial_forwarded"
	codeOAPNotEnforced     result.Code = "oap_not_enforced"
	codeOAPSignerUnknown   result.Code = "oap_signer_unknown"
	codeOAPCallsUnseen     result.Code = "oap_calls_unseen"
)

// An oapAudit follows the decisions through one transcript.
type oapAudit struct {
	*audit
	// declared maps the tools that the session says it gated to their packs.
	declared map[string]string
	// passport is the last one read. Most calls share it.
	passport                    *oap.Passport
	allowed, denied, unenforced int
}

func (a *audit) checkOAP() result.Check {
	demanded := len(a.trust.OAP.Tools) > 0
	if a.transcript == nil || a.transcript.Session == nil {
		if demanded {
			return result.Skipped(CheckOAP, codeOAPCallsUnseen, "no transcript of a live session is at hand")
		}
		return result.Check{}
	}
	if !demanded && len(a.trust.OAP.Keys) == 0 && !a.declares(oapsession.KindGate) {
		return result.Check{}
	}
	o := oapAudit{audit: a}
	var finding error // kept apart, since Entries takes an error for damage to the file
	err := Entries(a.in, a.record, func(entry transcript.Entry) error {
		finding = o.visit(entry)
		return finding
	})
	if finding != nil {
		err = finding
	}
	if err != nil {
		return result.Failed(CheckOAP, err)
	}
	return o.conclude()
}

func (o *oapAudit) visit(entry transcript.Entry) error {
	if entry.Type == transcript.SessionStart {
		data, err := o.attached(entry, oapsession.KindGate)
		if err != nil || data == nil {
			return err
		}
		gate, err := oapsession.Parse(data)
		o.declared = gate.Tools
		return input.Named("the session's list of gated tools", err)
	}
	if entry.Type != transcript.ToolCall {
		return nil
	}
	if err := o.checkCall(entry); err != nil {
		return fmt.Errorf("call %s to %s: %w", text.Shorten(entry.CallID, 20), text.Quote(entry.ToolName), err)
	}
	return nil
}

// attached returns the file of a kind that an entry is tied to, or nil.
func (o *oapAudit) attached(entry transcript.Entry, kind string) (data []byte, err error) {
	for _, tie := range entry.Attestations {
		if tie.Kind != kind {
			continue
		}
		if data != nil || !tie.Digest.Valid() {
			return nil, fmt.Errorf("the entry must name one %s, by a valid digest", kind)
		}
		name := path.Join(record.AttestationsFolder, tie.File())
		if o.in.Folder == nil {
			return nil, result.Refuse(codeOAPFileMissing, "%s is not at hand; verify the record in its folder", name)
		}
		data, err = input.ReadIn(o.in.Folder, name, limits.Attachment)
		if _, tooLarge := errors.AsType[*limits.SizeError](err); err != nil && !tooLarge {
			return nil, result.Refuse(codeOAPFileMissing, "%w", err)
		}
		if digest.Of(data) != tie.Digest {
			return nil, result.Refuse(codeOAPFileAltered, "%s is not the file that the transcript names", name)
		}
	}
	return data, nil
}

func (o *oapAudit) conclude() result.Check {
	decisions := o.allowed + o.denied
	counts := fmt.Sprintf("%d allowed, %d denied", o.allowed, o.denied)
	switch {
	case o.unenforced > 0:
		detail := fmt.Sprintf("mode %s forwarded %s that no pack allowed", o.claims.Policy.EnforcementMode, text.Count(o.unenforced, "call"))
		if decisions > 0 && len(o.trust.OAP.Keys) == 0 {
			detail += "; and you named no OAP key, so no signature was checked"
		}
		return result.Warned(CheckOAP, codeOAPNotEnforced, detail)
	case decisions == 0:
		return result.Skipped(CheckOAP, result.NotApplicable, "no call has a decision, and none that ran needed one")
	case len(o.trust.OAP.Keys) == 0:
		return result.Skipped(CheckOAP, codeOAPSignerUnknown, counts+", but you named no OAP key")
	}
	return result.Passed(CheckOAP, "each decision is authentic and fits its call: "+counts)
}
