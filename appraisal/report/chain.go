package report

import (
	"slices"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/result"
)

// A link is one step from the chip vendor's root to what the agent did.
type link struct {
	name, question string
	state          linkState
	detail         string
}

type linkState struct{ class, label string }

func proven() linkState    { return linkState{"pass", "Proven"} }
func claimed() linkState   { return linkState{"warn", "Only claimed"} }
func broken() linkState    { return linkState{"fail", "Broken"} }
func unclaimed() linkState { return linkState{"skip", "Not claimed"} }
func unchecked() linkState { return linkState{"skip", "Not checked"} }

// chainOf draws the links from the checks. Every failed check breaks one.
func chainOf(a appraisal.Appraisal) []link {
	root := linkOf(a.Result, "Vendor root", "Is the hardware genuine?", appraisal.CheckEvidence)
	hardware := linkOf(a.Result, "Hardware", "Does it run what you expect?", appraisal.CheckMeasurement, appraisal.CheckPlatformState, appraisal.CheckTCB)
	key := linkOf(a.Result, "Key", "Do you know who signed?", appraisal.CheckSigner)
	record := linkOf(a.Result, "Record", "Is it unchanged?", appraisal.CheckSignature, appraisal.CheckSchema)
	policy := linkOf(a.Result, "Policy", "Were the rules yours?", appraisal.CheckPolicy)
	if replay := a.Check(appraisal.CheckReplay); policy.state == proven() && replay.ID != "" && replay.Result != result.Skip {
		policy = linkOf(a.Result, "Policy", "Were your rules obeyed?", appraisal.CheckReplay)
	}
	transcript := linkOf(a.Result, "Transcript", "Are these the calls?", appraisal.CheckTranscript)
	for _, check := range slices.Backward(a.Checks) {
		if check.Result != result.Fail {
			continue
		}
		at := &record
		switch check.ID {
		case appraisal.CheckEvidence:
			at = &root
		case appraisal.CheckMeasurement, appraisal.CheckPlatformState, appraisal.CheckTCB:
			at = &hardware
		case appraisal.CheckSigner, appraisal.CheckKeyBinding, appraisal.CheckRevocation:
			at = &key
		case appraisal.CheckPolicy, appraisal.CheckReplay:
			at = &policy
		case appraisal.CheckTranscript:
			at = &transcript
		}
		at.state, at.detail = broken(), "the "+check.ID+" check failed"
	}
	if a.Record != nil && a.Record.Claims.Runtime.Platform == platform.Software {
		root.waive("the record names no hardware")
		hardware.waive("the key was made in software")
	}
	if a.Record != nil && a.Record.Claims.ToolTranscript == nil {
		transcript.waive(transcript.detail)
	}
	hardware.needs(root.state == proven() && a.Level > 0, "nothing ties this hardware to the record's key")
	record.needs(key.state == proven(), "intact, but the key is not proven")
	policy.needs(record.state == proven(), "it matches, but the record is not proven")
	transcript.needs(record.state == proven(), "it matches, but the record is not proven")
	return []link{root, hardware, key, record, policy, transcript}
}

// linkOf is proven if its first check passed and no other left anything open.
func linkOf(r result.Result, name, question string, ids ...string) link {
	first := r.Check(ids[0])
	if first.Code == result.NotReached {
		return link{name, question, unchecked(), ""}
	}
	for i, id := range ids {
		if check := r.Check(id); isOpen(check) || i == 0 && check.Result != result.Pass {
			return link{name, question, claimed(), check.Detail}
		}
	}
	return link{name, question, proven(), first.Detail}
}

func (l *link) waive(detail string) {
	if l.state != broken() {
		l.state, l.detail = unclaimed(), detail
	}
}

// needs keeps a link from being stronger than what it hangs from.
func (l *link) needs(holds bool, detail string) {
	if l.state == proven() && !holds {
		l.state, l.detail = claimed(), detail
	}
}
