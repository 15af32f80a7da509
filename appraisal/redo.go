package appraisal

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"path"
	"strings"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
	"github.com/trace-attest/trace/transcript"
)

const codePayloadMismatch result.Code = "payload_mismatch"

// A ReplayedCall is a recorded call that was put to a policy again.
type ReplayedCall struct {
	// Number counts the transcript's calls, from 1.
	Number int64
	Entry  transcript.Entry
	// Settled means that the call could be decided again, whatever is not at
	// hand. Only then is Decision set.
	Settled  bool
	Decision policy.Decision
}

// WasAllowed reports whether the policy of the time allowed the call, by the
// transcript's account. A gate may have stopped it afterwards.
func (c ReplayedCall) WasAllowed() bool {
	return c.Entry.Decision == transcript.Allow || c.Entry.Gate != ""
}

// Differs reports whether the policy decides otherwise than is recorded.
func (c ReplayedCall) Differs() bool { return c.Settled && c.Decision.Allowed != c.WasAllowed() }

// Replay puts each call of the record's transcript to a bundle, which need not
// be the record's own. As with Entries, what visit saw counts only if the error
// is nil.
func Replay(in Input, of *record.Record, bundle *policy.Bundle, visit func(ReplayedCall)) error {
	r := replayer{in: in, of: of, bundle: bundle}
	return Entries(in, of, func(entry transcript.Entry) error {
		if entry.Type != transcript.ToolCall {
			return nil
		}
		call, err := r.redo(entry)
		if err == nil {
			visit(call)
		}
		return err
	})
}

type replayer struct {
	in     Input
	of     *record.Record
	bundle *policy.Bundle
	calls  int64
}

func (r *replayer) redo(entry transcript.Entry) (ReplayedCall, error) {
	r.calls++
	call := ReplayedCall{Number: r.calls, Entry: entry}
	decided := entry.Decision == transcript.Allow || entry.Decision == transcript.Deny || entry.Decision == transcript.AdvisoryDeny
	// A cMCP gateway's principal is not the record's subject.
	if !decided || entry.ToolName == "" || r.of.Gateway != nil {
		return call, nil
	}
	arguments, err := r.arguments(entry)
	request := policy.Request{Subject: r.of.Claims.Subject, Tool: entry.ToolName, Arguments: arguments, Context: objectOrNil(entry.Context)}
	// With neither, nothing shows that the call was put to Cedar in this shape.
	if err != nil || request.Arguments == nil && request.Context == nil {
		return call, err
	}
	call.Decision, call.Settled = r.bundle.Redecide(request)
	// Only the arguments could show that a call was denied for their form.
	if call.Settled && request.Arguments == nil && strings.HasPrefix(entry.Reason, policy.Undecidable) {
		call.Decision, call.Settled = policy.Decision{}, false
	}
	return call, nil
}

// arguments returns nil if they are not at hand.
func (r *replayer) arguments(entry transcript.Entry) (json.RawMessage, error) {
	if own := objectOrNil(entry.Arguments); own != nil || r.in.Folder == nil || len(entry.RequestHash.Sum()) != sha256.Size {
		return own, nil
	}
	name := path.Join(record.PayloadsFolder, transcript.PayloadFile(entry.RequestHash))
	kept, err := input.ReadIn(r.in.Folder, name, limits.Message)
	_, tooLarge := errors.AsType[*limits.SizeError](err)
	switch {
	case err == nil && digest.Of(kept) == entry.RequestHash:
		return kept, nil
	case err == nil, tooLarge:
		return nil, result.Refuse(codePayloadMismatch, "%s is not what the transcript says call %d was sent", name, r.calls)
	}
	return nil, nil // not kept, or only its owner may read it
}

func objectOrNil(value json.RawMessage) json.RawMessage {
	if len(value) == 0 || value[0] != '{' {
		return nil
	}
	return value
}
