package mcp

import (
	"encoding/base64"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

// checkHeaders refuses a request whose headers say something other than its
// body: the policy reads the body, and a server or router may read the headers.
func checkHeaders(header http.Header, p packet) error {
	mediaType, parameters, _ := mime.ParseMediaType(header.Get("Content-Type"))
	if charset := parameters["charset"]; mediaType != "application/json" || len(header["Content-Type"]) > 1 || charset != "" && !strings.EqualFold(charset, "utf-8") {
		return errors.New("the Content-Type must be application/json, in UTF-8")
	}
	if len(header["Content-Encoding"]) > 0 {
		return errors.New("the body must have no Content-Encoding")
	}
	for written, values := range header {
		// CGI-style servers read an underscore in a header's name as a hyphen.
		name := strings.ToLower(strings.ReplaceAll(written, "_", "-"))
		if strings.EqualFold(name, sessionHeader) && (written != sessionHeader || len(values) > 1) {
			return fmt.Errorf("write the header %s exactly so, and once", sessionHeader)
		}
		if !strings.HasPrefix(name, "mcp-") {
			continue
		}
		for _, value := range values {
			if slices.ContainsFunc(p.messages, func(m message) bool { return !agrees(name, decodeHeader(value), m) }) {
				return fmt.Errorf("the header %s says %s, and the body does not", name, text.Quote(value))
			}
		}
	}
	return nil
}

func agrees(header, value string, m message) bool {
	parameter, isParameter := strings.CutPrefix(header, "mcp-param-")
	switch {
	case header == "mcp-method":
		return value == m.method
	case m.call == nil:
		return true
	case header == "mcp-name":
		return value == m.call.Tool
	case isParameter:
		// Only the tool's schema says which argument a header mirrors. It is
		// the one of that name if there is one, and at least some argument.
		arguments := m.params.Get("arguments")
		for name, argument := range arguments.Members() {
			if strings.EqualFold(name.Text(), parameter) {
				return mirrors(value, argument)
			}
		}
		return mirrors(value, arguments)
	}
	return true
}

func mirrors(value string, argument strictjson.Value) bool {
	for _, member := range argument.Members() {
		if mirrors(value, member) {
			return true
		}
	}
	if n, whole := argument.Int(); whole {
		return value == strconv.FormatInt(n, 10) || value == string(argument.Bytes())
	}
	return argument.Is(value) || argument.Kind() == strictjson.Bool && value == string(argument.Bytes())
}

// decodeHeader undoes MCP's wrapping of values that are not plain ASCII.
func decodeHeader(value string) string {
	inner, prefixed := strings.CutPrefix(value, "=?base64?")
	inner, suffixed := strings.CutSuffix(inner, "?=")
	if decoded, err := base64.StdEncoding.DecodeString(inner); prefixed && suffixed && err == nil {
		return string(decoded)
	}
	return value
}
