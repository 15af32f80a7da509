package api

import (
	"encoding/json"
	"errors"
	"net/http"
	"sync"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/door"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
)

// A session adds to an agent.Session the calls that await their result.
type session struct {
	*agent.Session

	mu      sync.Mutex
	pending map[string]*agent.Decision
	order   []string // of the latest calls, oldest first
}

// await gives up on the oldest call rather than grow, since a caller need not
// report results at all.
func (s *session) await(decision *agent.Decision) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending[decision.CallID] = decision
	if s.order = append(s.order, decision.CallID); len(s.order) > limits.Pending {
		if oldest := s.pending[s.order[0]]; oldest != nil {
			oldest.Abandon()
			delete(s.pending, s.order[0])
		}
		s.order = s.order[1:]
	}
}

func (s *session) take(callID string) *agent.Decision {
	s.mu.Lock()
	defer s.mu.Unlock()
	decision := s.pending[callID]
	delete(s.pending, callID)
	return decision
}

func (s *Server) open(w http.ResponseWriter, _ *http.Request) error {
	var opened struct {
		ID string `json:"session_id"`
	}
	err := s.sessions.Add(func() (string, *session, error) {
		live, err := s.agent.Open(s.config)
		if s.metrics.wrote(err); err != nil {
			return "", nil, err
		}
		opened.ID = live.ID()
		return opened.ID, &session{Session: live, pending: map[string]*agent.Decision{}}, nil
	})
	if err != nil {
		return err
	}
	return reply(w, http.StatusCreated, opened)
}

func (s *Server) decide(w http.ResponseWriter, r *http.Request) error {
	live, done, err := s.sessions.Use(r.PathValue("session"))
	if err != nil {
		return err
	}
	defer done()
	call, err := s.readCall(w, r, live)
	if err != nil {
		return err
	}
	decision, err := live.Decide(r.Context(), call)
	if s.metrics.wrote(err); err != nil {
		return err
	}
	if decision.Forward {
		s.metrics.allowed.Add(1)
		live.await(decision)
	} else {
		s.metrics.denied.Add(1)
	}
	return reply(w, http.StatusOK, struct {
		CallID  string        `json:"call_id"`
		Allowed bool          `json:"allowed"`
		Reason  string        `json:"reason,omitzero"`
		Rules   []policy.Rule `json:"rules,omitempty"`
	}{decision.CallID, decision.Forward, decision.Reason, decision.Rules})
}

// readCall records a request that it refuses.
func (s *Server) readCall(w http.ResponseWriter, r *http.Request, live *session) (agent.Call, error) {
	body, raw, err := readJSON(w, r, shape.Closed(
		shape.Required("tool", shape.String),
		shape.Optional("arguments", shape.Open()),
		shape.Optional("workflow_id", shape.String),
	))
	call := agent.Call{Tool: body.Get("tool").Text(), Arguments: body.Get("arguments").Bytes(), WorkflowID: body.Get("workflow_id").Text()}
	if invalid := call.Validate(); err == nil && invalid != nil {
		err = door.Refuse(http.StatusBadRequest, "%w", invalid)
	}
	if err != nil {
		s.metrics.refused.Add(1)
		err = errors.Join(err, live.Refuse(err.Error(), raw))
	}
	return call, err
}

func (s *Server) result(w http.ResponseWriter, r *http.Request) error {
	live, done, err := s.sessions.Use(r.PathValue("session"))
	if err != nil {
		return err
	}
	defer done()
	body, _, err := readJSON(w, r, shape.Closed(shape.Required("result", shape.Any), shape.Optional("is_error", shape.Bool)))
	if err != nil {
		return err
	}
	decision := live.take(r.PathValue("call"))
	if decision == nil {
		return door.Refuse(http.StatusNotFound, "no such call awaits a result; it was denied, or has one already")
	}
	err = decision.Result(body.Get("result").Bytes(), body.Get("is_error").True())
	if s.metrics.wrote(err); err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func (s *Server) close(w http.ResponseWriter, r *http.Request) error {
	return s.sessions.Remove(r.PathValue("session"), func(live *session) error {
		issued, err := live.Close("the caller closed it")
		if err != nil {
			s.config.OnError(err)
			return err
		}
		return s.replyIssued(w, issued)
	})
}

func (s *Server) attest(w http.ResponseWriter, r *http.Request) error {
	nonce := shape.Match("a nonce of 1 byte to "+limits.Size(limits.Name), func(n string) bool { return n != "" && len(n) <= limits.Name })
	body, _, err := readJSON(w, r, shape.Closed(shape.Required("nonce", nonce)))
	if err != nil {
		return err
	}
	issued, err := s.agent.Challenge(r.Context(), body.Get("nonce").Text())
	if err != nil {
		return err
	}
	return s.replyIssued(w, issued)
}

func (s *Server) replyIssued(w http.ResponseWriter, issued agent.Issued) error {
	body := struct {
		Dir      string          `json:"dir,omitzero"`
		Record   json.RawMessage `json:"record,omitzero"`
		COSE     []byte          `json:"record_cose,omitzero"`
		Evidence json.RawMessage `json:"evidence,omitzero"`
		Signer   keys.Public     `json:"signer"`
	}{Dir: issued.Dir, Record: issued.Record, Evidence: issued.Evidence, Signer: s.agent.Key()}
	if issued.Format == record.COSE {
		body.Record, body.COSE = nil, issued.Record
	}
	return reply(w, http.StatusOK, body)
}
