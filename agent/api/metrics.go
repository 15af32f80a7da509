package api

import (
	"errors"
	"fmt"
	"net/http"
	"sync/atomic"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/door"
)

// metrics has no label that a caller chooses, so it cannot grow or leak names.
type metrics struct {
	allowed, denied, refused, records, failures atomic.Int64
	failing                                     atomic.Bool
}

// wrote notes how the latest write to disk went.
func (m *metrics) wrote(err error) {
	if errors.Is(err, agent.ErrClosed) {
		return
	}
	if m.failing.Store(err != nil); err != nil {
		m.failures.Add(1)
	}
}

func (s *Server) health(w http.ResponseWriter, _ *http.Request) error {
	if s.metrics.failing.Load() {
		return door.Refuse(http.StatusServiceUnavailable, "the latest write to disk failed")
	}
	return reply(w, http.StatusOK, struct {
		Status string `json:"status"`
	}{"ok"})
}

func (s *Server) writeMetrics(w http.ResponseWriter, _ *http.Request) error {
	m := &s.metrics
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	fmt.Fprintf(w, `# HELP trace_agent_calls_total Calls, by the answer that the caller got.
# TYPE trace_agent_calls_total counter
trace_agent_calls_total{answer="allowed"} %d
trace_agent_calls_total{answer="denied"} %d
trace_agent_calls_total{answer="refused"} %d
# HELP trace_agent_records_total Records issued.
# TYPE trace_agent_records_total counter
trace_agent_records_total %d
# HELP trace_agent_write_failures_total Entries, checkpoints and records that could not be written.
# TYPE trace_agent_write_failures_total counter
trace_agent_write_failures_total %d
# HELP trace_agent_sessions Sessions that are open.
# TYPE trace_agent_sessions gauge
trace_agent_sessions %d
`, m.allowed.Load(), m.denied.Load(), m.refused.Load(), m.records.Load(), m.failures.Load(), s.sessions.Len())
	return nil
}
