package appraisal

import (
	"fmt"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

const (
	codeForbiddenCall    result.Code = "forbidden_call"
	codeReplayMismatch   result.Code = "replay_mismatch"
	codeReplayDiffers    result.Code = "replay_differs"
	codeReplayIncomplete result.Code = "replay_incomplete"
)

// checkReplay decides the recorded calls again with the auditor's own copy of
// the policy. The hash alone shows which policy was named, not that it was obeyed.
func (a *audit) checkReplay() result.Check {
	bundle, mode := a.bundle(), a.claims.Policy.EnforcementMode
	if bundle == nil || a.transcript == nil || a.transcript.Calls == 0 || mode == record.Declared {
		return result.Check{}
	}
	review := replayReview{replayer: replayer{in: a.in, of: a.record, bundle: bundle}, enforced: mode == record.Enforce}
	err := Entries(a.in, a.record, review.add)
	switch {
	case review.fault != nil:
		return result.Failed(CheckReplay, review.fault)
	case err != nil:
		return result.Failed(CheckReplay, err) // the transcript changed between two readings
	case review.doubt != "":
		return result.Warned(CheckReplay, codeReplayDiffers, review.doubt)
	case review.settled < review.calls:
		return result.Skipped(CheckReplay, codeReplayIncomplete,
			fmt.Sprintf("%d of %s could not be decided again; that needs the agent's --keep-payloads", review.calls-review.settled, text.Count(review.calls, "call")))
	}
	return result.Passed(CheckReplay, "your policy decides "+text.Count(review.calls, "call")+" as recorded")
}

// A replayReview compares a transcript's account with the policy's.
type replayReview struct {
	replayer
	enforced bool
	settled  int64
	// blocked maps the ids of denied calls to their numbers.
	blocked map[digest.Digest]int64
	fault   error
	doubt   string
}

func (r *replayReview) add(entry transcript.Entry) error {
	if entry.Type == transcript.ToolResult && len(r.blocked) > 0 {
		if number := r.blocked[digest.Of([]byte(entry.CallID))]; number > 0 {
			r.refuse(result.Refuse(codeForbiddenCall, "call %d is recorded as denied, and yet has a result", number))
		}
	}
	if entry.Type != transcript.ToolCall {
		return nil
	}
	call, err := r.redo(entry)
	if r.refuse(err); call.Settled {
		r.settled++
	}
	r.compare(call)
	// Others' transcripts may give the refusal itself as a result.
	if entry.Decision == transcript.Deny && entry.Context != nil && entry.CallID != "" && len(r.blocked) < limits.ReplayDenials {
		if r.blocked == nil {
			r.blocked = map[digest.Digest]int64{}
		}
		r.blocked[digest.Of([]byte(entry.CallID))] = call.Number
	}
	return nil
}

func (r *replayReview) compare(call ReplayedCall) {
	decision := call.Entry.Decision
	switch {
	case r.enforced && decision == transcript.AdvisoryDeny:
		r.refuse(result.Refuse(codeForbiddenCall, "the record says enforce, but %s was denied and went through", call.name()))
	case !call.Differs():
	case r.enforced && decision == transcript.Allow:
		r.refuse(result.Refuse(codeForbiddenCall, "the record says enforce, but %s went through, and %s", call.name(), call.answer()))
	case call.Entry.Context != nil:
		r.refuse(result.Refuse(codeReplayMismatch, "%s is recorded as %s, and %s", call.name(), decision, call.answer()))
	case r.doubt == "":
		// Another program wrote this entry, and may have had reasons of its own.
		r.doubt = fmt.Sprintf("%s is recorded as %s, and %s", call.name(), decision, call.answer())
	}
}

// refuse keeps the first fault, unless a forbidden call comes later.
func (r *replayReview) refuse(err error) {
	if r.fault == nil || result.CodeOf(err) == codeForbiddenCall && result.CodeOf(r.fault) != codeForbiddenCall {
		r.fault = err
	}
}

func (c ReplayedCall) name() string {
	return fmt.Sprintf("call %d, %s,", c.Number, text.Quote(c.Entry.ToolName))
}

func (c ReplayedCall) answer() string {
	switch {
	case c.Decision.Allowed:
		return "your policy allows it"
	case len(c.Decision.Rules) > 0:
		return "your policy denies it by the rule " + text.Quote(c.Decision.Rules[0].ID)
	}
	return "your policy denies it: " + c.Decision.Reason
}
