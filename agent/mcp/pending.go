package mcp

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

// maxDoubtful bounds the requests that are kept in case a late answer comes.
const maxDoubtful = 1024

// pending holds the requests that the server has yet to answer. It holds all
// of them, so that no other answer can pass for a call's result.
type pending struct {
	mu       sync.Mutex
	requests map[string]*request
	doubtful []*request // oldest first
	answered int64
}

type request struct {
	key      string
	id       []byte
	decision *agent.Decision // nil unless it is a call
	// doubtful is set once the request was cancelled, or its stream broke.
	doubtful bool
}

// reserve returns a request for each message, or nil where none is awaited.
func (p *pending) reserve(messages []message) ([]*request, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.requests == nil {
		p.requests = map[string]*request{}
	}
	reserved := make([]*request, len(messages))
	for i, m := range messages {
		if !m.awaitsAnswer() {
			continue
		}
		r := &request{key: idKey(m.id), id: bytes.Clone(m.id.Bytes())}
		if err := p.add(r); err != nil {
			for _, undone := range reserved {
				p.remove(undone)
			}
			return nil, err
		}
		reserved[i] = r
	}
	return reserved, nil
}

func (p *pending) add(r *request) error {
	switch {
	case p.requests[r.key] != nil: // even a doubtful one, whose late answer would pass for this one's
		return fmt.Errorf("the id %s is in use by a request that has no answer yet", text.Shorten(r.key, 80))
	case len(p.requests) >= limits.Pending:
		return fmt.Errorf("%d requests have no answer yet, which is the limit", limits.Pending)
	}
	p.requests[r.key] = r
	return nil
}

// attach makes a request wait for a call's result. Without an id, none can come.
func (p *pending) attach(r *request, decision *agent.Decision) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r == nil || p.requests[r.key] != r {
		decision.Abandon()
		return
	}
	r.decision = decision
}

// take removes the request that an answer is for, and returns its decision.
func (p *pending) take(id strictjson.Value) *agent.Decision {
	key := idKey(id)
	p.mu.Lock()
	defer p.mu.Unlock()
	r := p.requests[key]
	if r == nil {
		return nil
	}
	delete(p.requests, key)
	p.answered++
	return r.decision
}

// drop gives up on requests. A call's outcome stays unknown.
func (p *pending) drop(requests ...*request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range requests {
		p.remove(r)
	}
}

func (p *pending) remove(r *request) {
	if r == nil || p.requests[r.key] != r {
		return
	}
	delete(p.requests, r.key)
	if r.decision != nil {
		r.decision.Abandon()
	}
}

func (p *pending) doubtID(id strictjson.Value) {
	p.mu.Lock()
	r := p.requests[idKey(id)]
	p.mu.Unlock()
	p.doubt(r)
}

// doubt marks requests that may never be answered.
func (p *pending) doubt(requests ...*request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range requests {
		if r == nil || r.doubtful || p.requests[r.key] != r {
			continue
		}
		r.doubtful = true
		if p.doubtful = append(p.doubtful, r); len(p.doubtful) > maxDoubtful {
			p.remove(p.doubtful[0])
			p.doubtful = p.doubtful[1:]
		}
	}
}

// dropAll gives up on every request, and returns the ids that a client waits for.
func (p *pending) dropAll() (waiting []strictjson.Value) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, r := range p.requests {
		if id, err := strictjson.Parse(r.id); err == nil && !r.doubtful {
			waiting = append(waiting, id)
		}
		p.remove(r)
	}
	return waiting
}

// answers counts the requests that have been answered.
func (p *pending) answers() int64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.answered
}
