package agent

import (
	"context"
	"errors"
	"strconv"
	"strings"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/transcript"
)

// Decide puts a call to the policy and the gates, and returns once the entry
// is on disk. If there is an error, the call must not be made.
func (s *Session) Decide(ctx context.Context, call Call) (*Decision, error) {
	decisions, err := s.DecideAll(ctx, []Call{call})
	if err != nil {
		return nil, err
	}
	return decisions[0], nil
}

// DecideAll is Decide for calls that arrived together. They are decided in
// order and share one sync. If there is an error, none of them may be made.
func (s *Session) DecideAll(ctx context.Context, calls []Call) ([]*Decision, error) {
	for _, call := range calls {
		if err := call.Validate(); err != nil {
			return nil, errors.Join(err, s.Refuse(err.Error(), call.Arguments))
		}
	}
	p, err := s.enter()
	if err != nil {
		return nil, err
	}
	defer p.release()
	decisions := make([]*Decision, len(calls))
	for i, call := range calls {
		if decisions[i], err = s.decide(ctx, p, call); err != nil {
			return nil, err
		}
	}
	if err := p.journal.Sync(); err != nil {
		return nil, err
	}
	for _, decision := range decisions {
		if decision.Forward {
			decision.started = s.agent.config.Now()
			p.hold()
		}
	}
	return decisions, nil
}

func (s *Session) decide(ctx context.Context, p *part, call Call) (*Decision, error) {
	if len(call.Arguments) == 0 {
		call.Arguments = []byte("{}")
	}
	tool := s.tools.lookup(call.Tool)
	entry := transcript.Entry{Type: transcript.ToolCall, ToolName: call.Tool, ServerIdentity: s.config.ServerIdentity}
	s.mu.Lock()
	s.calls++
	entry.CallID = strconv.FormatInt(s.calls, 10)
	sensitivity := s.sensitivity
	s.mu.Unlock()
	entry.Context = s.cedarContext(tool, call, sensitivity)
	call.ID = s.id + "/" + entry.CallID

	verdict := s.agent.config.Policy.Decide(policy.Request{Subject: s.agent.claims.Subject, Tool: call.Tool, Arguments: call.Arguments, Context: entry.Context})
	mode := s.agent.claims.Policy.EnforcementMode
	var attachments []Attachment
	if verdict.Allowed {
		entry.Gate, attachments = s.askGates(ctx, call, &verdict)
	}
	decision := &Decision{CallID: entry.CallID, Forward: verdict.Allowed || mode != record.Enforce, part: p}
	if !verdict.Allowed && mode != record.Silent {
		decision.Rules, decision.Reason = verdict.Rules, verdict.Reason
	}
	describe(&entry, verdict, decision.Forward)

	var err error
	if entry.Attestations, err = p.attach(attachments); err != nil {
		return nil, err
	}
	if entry.RequestHash, err = p.payload(call.Arguments); err != nil {
		return nil, err
	}
	if !decision.Forward {
		tool.dataClass = "" // a blocked call touches nothing
	}
	return decision, s.commit(p, entry, tool.dataClass)
}

func (s *Session) cedarContext(tool listedTool, call Call, sensitivity string) []byte {
	// Policies written for cMCP know a gateway without evidence as "unknown".
	platformName := s.agent.claims.Runtime.Platform
	if platformName == platform.Software {
		platformName = "unknown"
	}
	attributes := tool.context.
		With("attestation_platform", strictjson.Quote(string(platformName))).
		With("server_identity", strictjson.Quote(s.config.ServerIdentity)).
		With("session_max_sensitivity", strictjson.Quote(sensitivity))
	if call.WorkflowID != "" {
		attributes = attributes.With("workflow_id", strictjson.Quote(call.WorkflowID))
	}
	return attributes.Bytes()
}

// askGates overturns the verdict at the first gate that denies, and names it.
func (s *Session) askGates(ctx context.Context, call Call, verdict *policy.Decision) (denier string, attachments []Attachment) {
	for _, gate := range s.config.Gates {
		admission, err := gate.Admit(ctx, call)
		if err != nil {
			admission = Admission{Reason: gate.Name() + " could not decide: " + err.Error()}
		}
		attachments = append(attachments, admission.Attachments...)
		if !admission.Allowed {
			*verdict = policy.Decision{Reason: admission.Reason}
			if admission.Rule != "" {
				verdict.Rules = []policy.Rule{{ID: admission.Rule}}
			}
			return gate.Name(), attachments
		}
	}
	return "", attachments
}

func describe(entry *transcript.Entry, verdict policy.Decision, forwarded bool) {
	switch {
	case verdict.Allowed:
		entry.Decision = transcript.Allow
	case forwarded:
		entry.Decision = transcript.AdvisoryDeny
	default:
		entry.Decision = transcript.Deny
	}
	var ids []string
	for _, rule := range verdict.Rules {
		ids = append(ids, rule.ID)
	}
	entry.Rule, entry.Reason = label(strings.Join(ids, ",")), label(verdict.Reason)
}

// commit raises the session's data class and appends in one step, so that the
// last entry always holds the highest class.
func (s *Session) commit(p *part, entry transcript.Entry, touched string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sensitivity = s.tools.higher(s.sensitivity, touched)
	entry.Sensitivity = s.sensitivity
	return p.append(entry)
}

// Refuse records a message that was neither decided nor forwarded.
func (s *Session) Refuse(reason string, message []byte) error {
	p, err := s.enter()
	if err != nil {
		return err
	}
	defer p.release()
	entry := transcript.Entry{Type: transcript.Refused, Decision: transcript.Deny, Reason: label(reason)}
	if message != nil {
		entry.RequestHash = digest.Of(message)
	}
	return p.append(entry)
}
