package journal

import (
	"bufio"
	"bytes"
	"fmt"
	"io"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/transcript"
)

// Replay checks a journal's chain, and calls visit with the state after each
// line. A last line without its end is left out: it was never synced, so its
// call was never forwarded.
func Replay(r io.Reader, visit func(line []byte, state *State) error) (*State, error) {
	state := newState()
	lines := bufio.NewScanner(r)
	lines.Buffer(nil, limits.Entry)
	lines.Split(wholeLines)
	for lines.Scan() {
		if err := state.follow(lines.Bytes()); err != nil {
			return nil, fmt.Errorf("line %d: %w", state.Entries()+1, err)
		}
		if err := visit(lines.Bytes(), &state); err != nil {
			return nil, err
		}
	}
	if err := lines.Err(); err != nil {
		return nil, fmt.Errorf("line %d: %w", state.Entries()+1, err)
	}
	return &state, nil
}

func wholeLines(data []byte, _ bool) (advance int, line []byte, err error) {
	if line, _, whole := bytes.Cut(data, []byte("\n")); whole {
		return len(line) + 1, line, nil
	}
	return 0, nil, nil
}

func (s *State) follow(line []byte) error {
	entry, err := strictjson.Parse(line)
	if err != nil {
		return err
	}
	if version, _ := entry.Get("trace_attest", "version").Int(); s.Entries() == 0 && version != transcript.Version {
		return fmt.Errorf("found a journal of version %d, want %d", version, transcript.Version)
	}
	canonical, err := entry.Canonical()
	if err == nil {
		err = s.links.Follow(entry)
	}
	if err == nil {
		s.count(canonical, transcript.EntryType(entry.Get("entry_type").Text()), entry.Get("session_sensitivity_after").Text())
	}
	return err
}
