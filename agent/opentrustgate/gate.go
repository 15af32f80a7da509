// Package opentrustgate holds a session's calls to OpenTrust's rules, and ties
// the passport of the server that it fronts into the transcript.
package opentrustgate

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// refreshTimeout bounds how long a call waits for a registry that hangs.
const refreshTimeout = 5 * time.Second

// Config is what a Gate is made from.
type Config struct {
	Client *opentrust.Client
	Rules  opentrust.Rules
	// Name is the tool's "slug" or "slug@version", for Client to fetch. Without
	// one, Held is the tool, and Client only completes it.
	Name string
	Held opentrust.Tool
	// OnChange, if set, hears when calls start to be denied, and with nil when
	// they are admitted again.
	OnChange func(denial error)
	// Now defaults to time.Now.
	Now func() time.Time
}

// A Gate is an agent.Gate for one tool server. Sessions may share it.
type Gate struct {
	config Config
	// first is the tool as it was at start, which each transcript begins with.
	first   opentrust.Tool
	denying atomic.Bool
}

// New returns a Gate, or an error if the tool may not be called now.
func New(ctx context.Context, config Config) (*Gate, error) {
	if config.Client == nil || (config.Name == "") == (config.Held.Passport == nil) {
		return nil, errors.New("a gate needs a Client, and either a Name or a Held passport")
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	g := &Gate{config: config}
	var err error
	if g.first, err = g.current(ctx); err != nil {
		return nil, err
	}
	// A registry may be down at start. A list that is missing from the disk,
	// forged, stale or rolled back is something to mend first.
	if outage := g.first.Outage; outage != nil && result.CodeOf(outage) != opentrust.CodeOffline {
		return nil, outage
	}
	if err := g.judge(g.first); err != nil {
		return nil, err
	}
	return g, nil
}

// AddTo makes a session ask the gate, and begin each transcript with the passports.
func (g *Gate) AddTo(session *agent.SessionConfig) {
	session.Gates = append(session.Gates, g)
	session.Attachments = append(session.Attachments, attachmentsOf(g.first)...)
}

// Tool returns the tool as it was when the gate was made.
func (g *Gate) Tool() opentrust.Tool { return g.first }

// Name implements agent.Gate.
func (g *Gate) Name() string { return opentrust.GateName }

// Admit implements agent.Gate. It first refreshes whatever is due. If the
// passports are no longer those of the start, the call carries the new ones.
func (g *Gate) Admit(ctx context.Context, _ agent.Call) (agent.Admission, error) {
	ctx, cancel := context.WithTimeout(ctx, refreshTimeout)
	defer cancel()
	var admission agent.Admission
	tool, denial := g.current(ctx)
	if denial == nil {
		denial = g.judge(tool)
		if attachments := attachmentsOf(tool); !slices.EqualFunc(attachments, attachmentsOf(g.first), sameData) {
			admission.Attachments = attachments
		}
	}
	if admission.Allowed = denial == nil; denial != nil {
		admission.Rule, admission.Reason = string(result.CodeOf(denial)), fmt.Sprintf("OpenTrust: %v", denial)
	}
	if g.denying.Swap(denial != nil) != (denial != nil) && g.config.OnChange != nil {
		g.config.OnChange(denial)
	}
	return admission, nil
}

func (g *Gate) current(ctx context.Context) (opentrust.Tool, error) {
	if g.config.Name == "" {
		return g.config.Client.Complete(ctx, g.config.Held), nil
	}
	return g.config.Client.Tool(ctx, g.config.Name)
}

// judge takes every call to a tool that charges for a payment, since a proxy
// cannot see which calls cost money.
func (g *Gate) judge(tool opentrust.Tool) error {
	purpose := opentrust.Read
	if tool.Passport.Commerce.Charges {
		purpose = opentrust.Payment
	}
	return g.config.Rules.MayCall(tool, purpose, g.config.Now())
}

func attachmentsOf(tool opentrust.Tool) []agent.Attachment {
	attachments := []agent.Attachment{{Kind: opentrust.PassportKind, Data: tool.Passport.Document}}
	for _, dependency := range tool.Dependencies {
		attachments = append(attachments, agent.Attachment{Kind: opentrust.DependencyKind, Data: dependency.Document})
	}
	return attachments
}

func sameData(a, b agent.Attachment) bool { return bytes.Equal(a.Data, b.Data) }
