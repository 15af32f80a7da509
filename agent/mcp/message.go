// Package mcp is a transparent proxy for the Model Context Protocol, over
// stdio and streamable HTTP. Messages pass byte for byte, but each tools/call
// is first decided and journalled by an agent.Session.
package mcp

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
)

const methodCall = "tools/call"

// A message is one JSON-RPC message from the client.
type message struct {
	raw, id, params strictjson.Value
	method          string
	// call is set if the message is a tools/call.
	call *agent.Call
}

// A packet is one line or body from the client: a message, or a batch of them.
type packet struct {
	raw      []byte
	batch    bool
	messages []message
}

// parsePacket refuses whatever we and the server could read differently.
func parsePacket(raw []byte) (packet, error) {
	p := packet{raw: raw}
	document, err := strictjson.Parse(raw)
	if err != nil {
		return p, err
	}
	if p.batch = document.Kind() == strictjson.Array; !p.batch {
		m, err := parseMessage(document)
		p.messages = []message{m}
		return p, err
	}
	for i, element := range document.Elements() {
		if i >= limits.Pending {
			return p, fmt.Errorf("the batch has more than the limit of %d messages", limits.Pending)
		}
		m, err := parseMessage(element)
		if err != nil {
			return p, strictjson.Within(strconv.Itoa(i), err)
		}
		p.messages = append(p.messages, m)
	}
	return p, nil
}

func parseMessage(raw strictjson.Value) (message, error) {
	m := message{raw: raw}
	var method strictjson.Value
	if err := pick(raw, field{"id", &m.id}, field{"method", &method}, field{"params", &m.params}); err != nil {
		return m, err
	}
	switch m.method = method.Text(); {
	case method.Exists() && method.Kind() != strictjson.String:
		return m, strictjson.Within("method", shape.Mismatch(method, "a string"))
	case m.method == methodCall:
		call, err := parseCall(m.params)
		m.call = &call
		return m, strictjson.Within("params", err)
	case resembles(m.method, methodCall):
		return m, strictjson.Within("method", shape.Mismatch(method, "exactly "+methodCall))
	}
	return m, nil
}

func parseCall(params strictjson.Value) (agent.Call, error) {
	var name, arguments, cmcp strictjson.Value
	if err := pick(params, field{"name", &name}, field{"arguments", &arguments}, field{"_cmcp", &cmcp}); err != nil {
		return agent.Call{}, err
	}
	call := agent.Call{Tool: name.Text(), WorkflowID: cmcp.Get("workflow_id").Text()}
	switch arguments.Kind() {
	case strictjson.Object:
		call.Arguments = arguments.Bytes()
	case strictjson.Absent, strictjson.Null:
	default:
		return call, strictjson.Within("arguments", shape.Mismatch(arguments, "an object"))
	}
	return call, call.Validate()
}

type field struct {
	name string
	into *strictjson.Value
}

// pick finds members in one pass, and refuses a name that only resembles one.
func pick(object strictjson.Value, fields ...field) error {
	if object.Kind() != strictjson.Object {
		return shape.Mismatch(object, "an object")
	}
	for quoted, value := range object.Members() {
		name := quoted.Text()
		for _, f := range fields {
			if name == f.name {
				*f.into = value
			} else if resembles(name, f.name) {
				return strictjson.Within(name, errors.New("a server could take this name for "+strconv.Quote(f.name)+"; write it exactly so"))
			}
		}
	}
	return nil
}

// resembles reports whether a lax reader could take s for word: one that
// ignores case, trims space or stops at a NUL.
func resembles(s, word string) bool {
	s, _, _ = strings.Cut(s, "\x00")
	return strings.EqualFold(strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), word)
}

// awaitsAnswer reports whether the message is a request that can be told from others.
func (m message) awaitsAnswer() bool {
	return m.method != "" && m.id.Exists() && m.id.Kind() != strictjson.Null
}

// idKey is the same for two spellings of one id, since servers write ids anew.
func idKey(id strictjson.Value) string {
	if n, whole := id.Int(); whole {
		return strconv.FormatInt(n, 10)
	}
	return string(id.Sorted())
}
