package mcp

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/door"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
)

const sessionHeader = "Mcp-Session-Id"

// A Proxy stands before a server that speaks MCP over streamable HTTP. Each
// MCP session gets a record of its own, and all stateless requests share one.
type Proxy struct {
	agent     *agent.Agent
	config    agent.SessionConfig
	access    agent.Access
	upstream  *url.URL
	transport *http.Transport
	report    func(error)
	clients   *door.Table[*client]

	mu        sync.Mutex
	stateless *agent.Session // opened by the first call that needs it
	closed    bool
}

// A client is one MCP session.
type client struct {
	guard   guard
	session *agent.Session
}

// NewProxy returns a handler that sends every request, whatever its path, to
// the upstream URL. Close it to issue the last records.
func NewProxy(a *agent.Agent, config agent.SessionConfig, access agent.Access, upstream string) (*Proxy, error) {
	target, err := url.Parse(upstream)
	if err != nil || target.Host == "" || target.Scheme != "http" && target.Scheme != "https" {
		return nil, errors.New("the upstream must be a URL such as http://127.0.0.1:3000/mcp")
	}
	// Credentials and queries often hold secrets, which no transcript should.
	config.ServerIdentity = cmp.Or(config.ServerIdentity, target.Scheme+"://"+target.Host+target.Path)
	if err := a.Validate(config); err != nil {
		return nil, err
	}
	access.IdleTimeout = cmp.Or(access.IdleTimeout, agent.DefaultIdleTimeout)
	p := &Proxy{agent: a, config: config, access: access, upstream: target, transport: newTransport(), report: reporter(config.OnError)}
	p.clients = door.NewTable(cmp.Or(access.MaxSessions, agent.DefaultMaxSessions), access.IdleTimeout, p.end)
	return p, nil
}

// Close ends every session and issues its record.
func (p *Proxy) Close(reason string) error {
	defer p.transport.CloseIdleConnections()
	p.mu.Lock()
	stateless := p.stateless
	p.stateless, p.closed = nil, true
	p.mu.Unlock()
	err := p.clients.Close(reason)
	if stateless != nil {
		err = errors.Join(err, p.end(&client{session: stateless}, reason))
	}
	return err
}

func (p *Proxy) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := p.serve(w, r); err != nil {
		writeJSON(w, door.Status(err), errorReply(strictjson.Value{}, codeInvalidRequest, err))
	}
}

func (p *Proxy) serve(w http.ResponseWriter, r *http.Request) error {
	if err := door.Admit(r, p.access.Token); err != nil {
		return err
	}
	// Stateless clients know nothing of each other, so their ids may be equal.
	x := &exchange{proxy: p, guard: &guard{session: p.statelessSession, report: p.report}, sessionID: r.Header.Get(sessionHeader)}
	if x.sessionID != "" {
		c, done, err := p.clients.Use(x.sessionID)
		if err != nil {
			return err
		}
		defer done()
		x.guard = &c.guard
	}
	switch r.Method {
	case http.MethodPost:
		return x.post(w, r)
	case http.MethodGet, http.MethodDelete:
		x.forward(w, r, nil) // without its body, which no policy has seen
		return nil
	}
	w.Header().Set("Allow", "GET, POST, DELETE")
	return door.Refuse(http.StatusMethodNotAllowed, "MCP uses POST, GET and DELETE")
}

func (x *exchange) post(w http.ResponseWriter, r *http.Request) error {
	body, err := door.ReadBody(w, r, limits.Message)
	if err != nil {
		writeJSON(w, door.Status(err), x.guard.refuse(nil, codeInvalidRequest, err))
		return nil
	}
	p, err := parsePacket(body)
	code := codeInvalidRequest
	if err == nil {
		code, err = codeHeaderMismatch, checkHeaders(r.Header, p)
	}
	if err != nil {
		writeJSON(w, http.StatusBadRequest, x.guard.refuse(body, code, err))
		return nil
	}
	if x.sessionID == "" && len(p.messages) > 0 && p.messages[0].method == "initialize" {
		if err := x.proxy.clients.Room(); err != nil {
			return err
		}
		x.initializes = true
	}
	switch x.ruling = x.guard.admit(r.Context(), []packet{p})[0]; {
	case x.ruling.forward != nil:
		x.forward(w, r, x.ruling.forward)
	case x.ruling.reply != nil:
		writeJSON(w, http.StatusOK, x.ruling.reply)
	default:
		w.WriteHeader(http.StatusAccepted)
	}
	return nil
}

// adopt opens a session for the id that the server has just given out.
func (p *Proxy) adopt(id string) error {
	return p.clients.Add(func() (string, *client, error) {
		session, err := p.agent.Open(p.config)
		c := &client{session: session}
		c.guard = guard{session: func() (*agent.Session, error) { return session, nil }, report: p.report}
		return id, c, err
	})
}

// statelessSession never idles out, for that would reset the data class that
// policies read. It issues a record by interval instead.
func (p *Proxy) statelessSession() (_ *agent.Session, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, agent.ErrClosed
	}
	if p.stateless == nil {
		config := p.config
		config.RecordInterval = cmp.Or(config.RecordInterval, p.access.IdleTimeout)
		p.stateless, err = p.agent.Open(config)
	}
	return p.stateless, err
}

func (p *Proxy) end(c *client, reason string) error {
	c.guard.pending.dropAll()
	_, err := c.session.Close(reason)
	if err != nil {
		p.report(err)
		return fmt.Errorf("session %s has no record", c.session.ID())
	}
	return nil
}

func writeJSON(w http.ResponseWriter, status int, body []byte) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(body) // the client has gone
}
