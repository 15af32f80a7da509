// Package oapgate makes tool calls depend on an Open Agent Passport. A call to
// a mapped tool needs its pack to allow it, and the signed decision is tied to
// the call's transcript entry.
package oapgate

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/oapsession"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
	"github.com/trace-attest/trace/registry/oap"
)

// A Tool says how calls to one tool are judged. Their arguments are the context.
type Tool struct {
	// Pack is a pack's id or alias.
	Pack string
	// Passport is asked on every call, so that a suspension takes hold at once.
	Passport func(context.Context) (*oap.Passport, error)
}

// File returns a Tool.Passport that reads a file.
func File(path string) func(context.Context) (*oap.Passport, error) {
	return func(context.Context) (*oap.Passport, error) { return oap.LoadPassport(path) }
}

// A Gate is an agent.Gate. It lets calls to other tools through.
type Gate struct {
	decider *oap.Decider
	tools   map[string]Tool
	// spellings finds a mapped tool by its folded name.
	spellings   map[string]string
	declaration []byte
}

// New returns a Gate for the tools, by name.
func New(decider *oap.Decider, tools map[string]Tool) (*Gate, error) {
	if decider == nil || len(tools) == 0 {
		return nil, errors.New("a gate needs a decider and at least one tool")
	}
	g := &Gate{decider: decider, tools: maps.Clone(tools), spellings: map[string]string{}}
	declared := oapsession.Gate{Version: oapsession.Version, Tools: map[string]string{}}
	for _, name := range slices.Sorted(maps.Keys(tools)) {
		pack, err := decider.Pack(tools[name].Pack)
		if err != nil {
			return nil, fmt.Errorf("the tool %s: %w", text.Quote(name), err)
		}
		if name == "" || tools[name].Passport == nil {
			return nil, fmt.Errorf("the tool %s needs a name and a passport", text.Quote(name))
		}
		declared.Tools[name], g.spellings[fold(name)] = pack.Info().ID, name
	}
	document, err := strictjson.Marshal(declared)
	if err != nil {
		return nil, err
	}
	g.declaration = document.Indented()
	return g, nil
}

// AddTo puts the gate into a session, and has each of its records declare
// which tools needed a decision. Add it after other gates: an allowed call
// spends from the daily cap, even if a later gate denies it.
func (g *Gate) AddTo(config *agent.SessionConfig) {
	config.Gates = append(config.Gates, g)
	config.Attachments = append(config.Attachments, agent.Attachment{Kind: oapsession.KindGate, Data: g.declaration})
}

// Name returns "oap".
func (*Gate) Name() string { return "oap" }

// Admit puts a call to its tool's pack.
func (g *Gate) Admit(ctx context.Context, call agent.Call) (agent.Admission, error) {
	tool, mapped := g.tools[call.Tool]
	if !mapped {
		// A lenient server would take another spelling for the same tool.
		if name, alike := g.spellings[fold(call.Tool)]; alike {
			return agent.Admission{}, fmt.Errorf("%s is another spelling of %s, which needs a decision", text.Quote(call.Tool), text.Quote(name))
		}
		return agent.Admission{Allowed: true}, nil
	}
	passport, err := tool.Passport(ctx)
	if err != nil {
		return agent.Admission{}, err
	}
	decision, err := g.decider.Decide(oap.Request{
		Pack: tool.Pack, Passport: passport, Context: call.Arguments,
		Call: &oap.Call{ID: call.ID, Tool: call.Tool, Arguments: digest.Of(call.Arguments)},
	})
	if err != nil {
		return agent.Admission{}, err
	}
	admission := agent.Admission{Allowed: decision.Allow, Attachments: []agent.Attachment{
		{Kind: oapsession.KindDecision, Data: decision.Bytes()},
		{Kind: oapsession.KindPassport, Data: passport.Bytes()},
	}}
	if !decision.Allow {
		admission.Rule, admission.Reason = string(decision.Reasons[0].Code), decision.Reasons[0].Message
	}
	return admission, nil
}

// fold keeps a name's letters and digits, in lower case.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}
