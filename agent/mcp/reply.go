package mcp

import (
	"bytes"
	"fmt"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/policy"
)

// JSON-RPC error codes. The last is MCP's own.
const (
	codeInvalidRequest = -32600
	codeInternal       = -32603
	codeHeaderMismatch = -32020
)

func errorReply(id strictjson.Value, code int, err error) []byte {
	rawID, _ := id.MarshalJSON()
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"error":{"code":%d,"message":%s}}`, rawID, code, strictjson.Quote("trace-agent: "+err.Error()).Bytes())
}

// denialReply is a tool error and not a protocol error, so that the model
// gets to read it.
func denialReply(id strictjson.Value, decision *agent.Decision) []byte {
	details, _ := strictjson.MarshalLossy(struct { // strings alone cannot fail
		Reason string        `json:"reason"`
		Rules  []policy.Rule `json:"rules"`
	}{decision.Reason, decision.Rules})
	return fmt.Appendf(nil,
		`{"jsonrpc":"2.0","id":%s,"result":{"resultType":"complete","isError":true,"content":[{"type":"text","text":%s}],"_meta":{"trace-attest/denial":%s}}}`,
		id.Bytes(), strictjson.Quote(decision.Explain()).Bytes(), details)
}

// requestID finds the id of a refused request, so that the client does not
// wait for ever. An answer's id belongs to the server, and is left alone.
func requestID(raw []byte) strictjson.Value {
	members := strictjson.Salvage(raw, "id", "result", "error")
	if members.Get("result").Exists() || members.Get("error").Exists() {
		return strictjson.Value{}
	}
	if id := members.Get("id"); id.Exists() && id.Kind() != strictjson.Object {
		return id
	}
	// Of a message past the limit only both ends are kept, and many clients
	// write the id last.
	if at := bytes.LastIndex(raw, []byte(`"id"`)); at >= 0 {
		last, _ := strictjson.Parse(append([]byte("{"), raw[at:]...))
		return last.Get("id")
	}
	return strictjson.Value{}
}

// joined returns messages as one packet, or nil if there are none.
func joined(messages [][]byte, batch bool) []byte {
	switch {
	case len(messages) == 0:
		return nil
	case !batch:
		return messages[0]
	}
	return fmt.Appendf(nil, "[%s]", bytes.Join(messages, []byte(",")))
}
