// Package api gives agents without MCP a session over HTTP: they ask before
// each call, and report its result. openapi.yaml describes the routes.
//
// The agent makes the calls itself, so the record shows what it asked, and
// cannot show that it asked about everything.
package api

import (
	"cmp"
	_ "embed"
	"fmt"
	"net/http"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/door"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
)

//go:embed openapi.yaml
var openAPI []byte

// A Server is the API's http.Handler.
type Server struct {
	agent    *agent.Agent
	config   agent.SessionConfig
	access   agent.Access
	sessions *door.Table[*session]
	routes   *http.ServeMux
	metrics  metrics
}

// New returns a Server whose sessions all follow config. Close it to issue
// the records of those that are still open.
func New(a *agent.Agent, config agent.SessionConfig, access agent.Access) (*Server, error) {
	if err := a.Validate(config); err != nil {
		return nil, err
	}
	s := &Server{agent: a, config: config, access: access, routes: http.NewServeMux()}
	s.config.OnRecord = func(issued agent.Issued) {
		s.metrics.records.Add(1)
		if config.OnRecord != nil {
			config.OnRecord(issued)
		}
	}
	s.config.OnError = func(err error) {
		s.metrics.wrote(err)
		if config.OnError != nil {
			config.OnError(err)
		}
	}
	s.sessions = door.NewTable(cmp.Or(access.MaxSessions, agent.DefaultMaxSessions), cmp.Or(access.IdleTimeout, agent.DefaultIdleTimeout), s.end)
	for pattern, handle := range s.handlers() {
		s.routes.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) { fail(w, handle(w, r)) })
	}
	return s, nil
}

type handler func(http.ResponseWriter, *http.Request) error

func (s *Server) handlers() map[string]handler {
	return map[string]handler{
		"POST /v1/sessions":                               s.open,
		"POST /v1/sessions/{session}/calls":               s.decide,
		"POST /v1/sessions/{session}/calls/{call}/result": s.result,
		"POST /v1/sessions/{session}/close":               s.close,
		"POST /v1/attestation":                            s.attest,
		"GET /healthz":                                    s.health,
		"GET /metrics":                                    s.writeMetrics,
		"GET /openapi.yaml": func(w http.ResponseWriter, _ *http.Request) error {
			w.Header().Set("Content-Type", "application/yaml")
			_, _ = w.Write(openAPI) // the caller has gone
			return nil
		},
	}
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	// A probe has no token, and health tells it nothing else.
	if probe := r.URL.Path == "/healthz" && s.access.Token != ""; !probe {
		if err := door.Admit(r, s.access.Token); err != nil {
			fail(w, err)
			return
		}
	}
	s.routes.ServeHTTP(w, r)
}

// Close ends every session and issues its record.
func (s *Server) Close(reason string) error { return s.sessions.Close(reason) }

func (s *Server) end(open *session, reason string) error {
	if _, err := open.Close(reason); err != nil {
		s.config.OnError(err)
		return fmt.Errorf("session %s has no record", open.ID())
	}
	return nil
}

// readJSON returns a body that fits rule, and the bytes that were read.
func readJSON(w http.ResponseWriter, r *http.Request, rule shape.Rule) (strictjson.Value, []byte, error) {
	raw, err := door.ReadBody(w, r, limits.Message)
	if err != nil {
		return strictjson.Value{}, nil, err
	}
	body, err := strictjson.ParseFile(raw)
	if err == nil {
		err = rule(body)
	}
	if err != nil {
		return body, raw, door.Refuse(http.StatusBadRequest, "the body: %w", err)
	}
	return body, raw, nil
}

func reply(w http.ResponseWriter, status int, body any) error {
	encoded, err := strictjson.MarshalLossy(body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(encoded, '\n')) // the caller has gone
	return nil
}

func fail(w http.ResponseWriter, err error) {
	if err != nil {
		_ = reply(w, door.Status(err), struct { // one string cannot fail to encode
			Error string `json:"error"`
		}{err.Error()})
	}
}
