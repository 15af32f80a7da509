package mcp

import (
	"context"
	"errors"
	"fmt"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/strictjson"
)

// A guard applies a session to the messages of one client, on any transport.
type guard struct {
	// session is a function, so that HTTP need not open one for a mere ping.
	session func() (*agent.Session, error)
	report  func(error)
	pending pending
}

// A ruling says what becomes of a packet. Either part may be nil.
type ruling struct {
	// forward is the packet as it came, unless part of a batch was held back.
	forward []byte
	reply   []byte
	// awaited are the requests that forward holds.
	awaited []*request
}

// refuse records a packet that will not be decided, and returns the reply.
func (g *guard) refuse(raw []byte, code int, why error) []byte {
	why = fmt.Errorf("refused a message: %w", why)
	session, err := g.session()
	if err == nil {
		err = session.Refuse(why.Error(), raw)
	}
	g.report(errors.Join(why, err))
	return errorReply(requestID(raw), code, why)
}

// admit rules on packets that arrived together, with one sync for all.
func (g *guard) admit(ctx context.Context, packets []packet) []ruling {
	rulings := make([]ruling, len(packets))
	var calls []agent.Call
	for i, p := range packets {
		var err error
		if rulings[i].awaited, err = g.pending.reserve(p.messages); err != nil {
			rulings[i].reply = g.refuse(p.raw, codeInvalidRequest, err)
			continue
		}
		for _, m := range p.messages {
			if m.call != nil {
				calls = append(calls, *m.call)
			}
		}
	}
	answers := g.decide(ctx, calls)
	for i, p := range packets {
		if rulings[i].reply == nil {
			g.rule(p, &rulings[i], &answers)
		}
	}
	return rulings
}

// answers holds a decision for each call in turn, or the error that befell all.
type answers struct {
	decisions []*agent.Decision
	err       error
}

func (g *guard) decide(ctx context.Context, calls []agent.Call) (a answers) {
	if len(calls) == 0 {
		return a
	}
	session, err := g.session()
	if err == nil {
		a.decisions, err = session.DecideAll(ctx, calls)
	}
	if err != nil {
		a.err = fmt.Errorf("the call was not forwarded: %w", err)
		g.report(a.err)
	}
	return a
}

func (g *guard) rule(p packet, r *ruling, a *answers) {
	var forward, replies [][]byte
	for i, m := range p.messages {
		var reply []byte
		switch {
		case m.call == nil:
			g.noteCancellation(m)
		case a.err != nil:
			reply = errorReply(m.id, codeInternal, a.err)
		case a.decisions[0].Forward:
			g.pending.attach(r.awaited[i], a.decisions[0])
		default:
			reply = denialReply(m.id, a.decisions[0])
		}
		if m.call != nil && a.err == nil {
			a.decisions = a.decisions[1:]
		}
		if reply == nil {
			forward = append(forward, m.raw.Bytes())
			continue
		}
		g.pending.drop(r.awaited[i])
		if m.id.Exists() {
			replies = append(replies, reply)
		}
	}
	r.forward, r.reply = p.raw, joined(replies, p.batch)
	if len(forward) < len(p.messages) {
		r.forward = joined(forward, p.batch)
	}
}

func (g *guard) noteCancellation(m message) {
	if m.method == "notifications/cancelled" {
		g.pending.doubtID(m.params.Get("requestId"))
	}
}

// observe records the results in a packet from the server. It reports whether
// the packet is JSON-RPC at all.
func (g *guard) observe(raw []byte) (isProtocol bool) {
	document, err := strictjson.Parse(raw)
	if err != nil {
		// What the server sends is not ours to refuse.
		salvaged := func(raw []byte) bool {
			return g.observeOne(strictjson.Salvage(raw, "jsonrpc", "id", "result", "isError", "error"), raw)
		}
		for element := range strictjson.SalvageElements(raw) {
			isProtocol = salvaged(element) || isProtocol
		}
		return isProtocol || salvaged(raw)
	}
	for _, element := range document.Elements() {
		isProtocol = g.observeOne(element, element.Bytes()) || isProtocol
	}
	return isProtocol || g.observeOne(document, document.Bytes())
}

func (g *guard) observeOne(m strictjson.Value, raw []byte) (isProtocol bool) {
	var id, outcome strictjson.Value
	var failed bool
	for name, value := range m.Members() {
		switch string(name.TextBytes()) {
		case "jsonrpc":
			isProtocol = true
		case "id":
			id = value
		case "result":
			outcome, failed = value, failed || value.Get("isError").True()
		case "error":
			outcome, failed = value, failed || value.Kind() != strictjson.Null
		}
	}
	if !outcome.Exists() || !id.Exists() {
		return isProtocol
	}
	if decision := g.pending.take(id); decision != nil {
		if err := decision.Result(raw, failed); err != nil {
			g.report(fmt.Errorf("a result was not recorded: %w", err))
		}
	}
	return true
}
