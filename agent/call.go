package agent

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/trace-attest/trace/internal/limits"
)

// ErrBadCall is the error for a call that is too malformed to decide.
var ErrBadCall = errors.New("the call is malformed")

// A Call is one use of a tool that the agent asks for.
type Call struct {
	// ID is set by the session, for gates to see. It is unique to the call.
	ID   string
	Tool string
	// Arguments is a JSON object, or empty.
	Arguments json.RawMessage
	// WorkflowID becomes context.workflow_id, unless it is empty.
	WorkflowID string
}

// Validate returns an ErrBadCall if a session would refuse to decide the call.
func (c Call) Validate() error {
	for _, name := range []string{c.Tool, c.WorkflowID} {
		if len(name) > limits.Name || !utf8.ValidString(name) {
			return fmt.Errorf("%w: a tool name or workflow id must be UTF-8 of at most %s", ErrBadCall, limits.Size(limits.Name))
		}
	}
	// A server that trims names, or ends them at a NUL, would run another tool.
	if c.Tool == "" || c.Tool != strings.TrimSpace(c.Tool) || strings.ContainsFunc(c.Tool, unicode.IsControl) {
		return fmt.Errorf("%w: the tool's name is empty, has space around it, or holds a control character", ErrBadCall)
	}
	return nil
}
