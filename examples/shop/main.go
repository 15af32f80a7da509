// Command shop is a tiny MCP server for the examples. It speaks just enough of
// the protocol, on standard input and output, to look up orders and refund them.
package main

import (
	"encoding/json"
	"fmt"
	"os"
)

type request struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Params struct {
		ProtocolVersion string          `json:"protocolVersion"`
		Name            string          `json:"name"`
		Arguments       json.RawMessage `json:"arguments"`
	} `json:"params"`
}

func main() {
	for in := json.NewDecoder(os.Stdin); ; {
		var r request
		if in.Decode(&r) != nil {
			return
		}
		if r.ID != nil {
			fmt.Printf(`{"jsonrpc":"2.0","id":%s,%s}`+"\n", r.ID, answer(r))
		}
	}
}

func answer(r request) string {
	switch r.Method {
	case "initialize":
		return fmt.Sprintf(`"result":{"protocolVersion":%q,"capabilities":{"tools":{}},"serverInfo":{"name":"shop","version":"1"}}`, r.Params.ProtocolVersion)
	case "tools/list":
		return `"result":{"tools":[{"name":"lookup_order","inputSchema":{"type":"object"}},{"name":"issue_refund","inputSchema":{"type":"object"}}]}`
	case "tools/call":
		text, _ := json.Marshal(fmt.Sprintf("done: %s %s", r.Params.Name, r.Params.Arguments)) // a string always encodes
		return fmt.Sprintf(`"result":{"content":[{"type":"text","text":%s}]}`, text)
	}
	return `"error":{"code":-32601,"message":"no such method"}`
}
