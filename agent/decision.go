package agent

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/transcript"
)

// A Decision is the answer to a call that is now on disk.
type Decision struct {
	CallID string
	// Forward says whether the call may be made. If so, report its Result.
	Forward bool
	// Rules and Reason explain a denial, or in advisory mode a would-be denial.
	// In silent mode the caller learns nothing.
	Rules  []policy.Rule
	Reason string

	part     *part
	started  time.Time
	answered atomic.Bool
}

// Explain returns a denial's reason, rules and annotations as text.
func (d *Decision) Explain() string {
	lines := []string{"Denied by policy: " + d.Reason + "."}
	for _, rule := range d.Rules {
		lines = append(lines, "rule: "+rule.ID)
		for _, name := range slices.Sorted(maps.Keys(rule.Annotations)) {
			lines = append(lines, name+": "+rule.Annotations[name])
		}
	}
	return strings.Join(lines, "\n")
}

// Result records the answer to a forwarded call, once. failed says whether the
// tool reported an error.
func (d *Decision) Result(payload []byte, failed bool) error {
	if !d.Forward || d.answered.Swap(true) {
		return errors.New("the call was not forwarded, or has its result already")
	}
	defer d.part.release()
	entry := transcript.Entry{Type: transcript.ToolResult, CallID: d.CallID, Outcome: "ok"}
	if failed {
		entry.Outcome = "error"
	}
	entry.LatencyMicros = d.part.session.agent.config.Now().Sub(d.started).Microseconds()
	err := d.part.appendResult(entry, payload)
	if !errors.Is(err, ErrClosed) {
		return err
	}
	// The call's own record has been issued, so the next one takes its result.
	later, err := d.part.session.enter()
	if err != nil {
		return err
	}
	defer later.release()
	return later.appendResult(entry, payload)
}

func (p *part) appendResult(entry transcript.Entry, payload []byte) (err error) {
	p.mu.Lock()
	ended := p.ended
	p.mu.Unlock()
	if ended { // before a payload is added to its folder
		return ErrClosed
	}
	if entry.ResponseHash, err = p.payload(payload); err != nil {
		return err
	}
	return p.append(entry)
}

// Abandon says that no result will come. The call's outcome stays unknown.
func (d *Decision) Abandon() {
	if d.Forward && !d.answered.Swap(true) {
		d.part.release()
	}
}
