package mcp

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
)

type testProxy struct {
	*Proxy
	url     string
	records chan agent.Issued
}

func startProxy(t *testing.T, access agent.Access, upstream http.Handler) testProxy {
	server := httptest.NewServer(upstream)
	p := testProxy{records: make(chan agent.Issued, 8)}
	var err error
	p.Proxy, err = NewProxy(fixture.Agent(t), agent.SessionConfig{Dir: t.TempDir(), OnRecord: func(i agent.Issued) { p.records <- i }}, access, server.URL)
	testkit.Check(t, err)
	front := httptest.NewServer(p)
	t.Cleanup(func() {
		front.Close()
		testkit.Check(t, p.Close("the test ended"))
		server.Close()
	})
	p.url = front.URL
	return p
}

// do returns the status and body of the answer, as "200 {…}".
func (p testProxy) do(t *testing.T, method, body string, headers ...string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), method, p.url, strings.NewReader(body))
	testkit.Check(t, err)
	request.Header.Set("Content-Type", "application/json")
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	request.Host = request.Header.Get("Host")
	response, err := http.DefaultClient.Do(request)
	testkit.Check(t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	testkit.Check(t, err)
	return fmt.Sprint(response.StatusCode, " ", string(answer))
}

func wantPrefix(t *testing.T, got, want string) {
	t.Helper()
	if !strings.HasPrefix(got, want) {
		t.Errorf("got %q, want %q first", got, want)
	}
}

func (p testProxy) wantStory(t *testing.T, want string) {
	t.Helper()
	testkit.Check(t, p.Close("done"))
	if got := story(t, <-p.records); got != want {
		t.Errorf("got the entries %q, want %q", got, want)
	}
}

const answerToOne = `{"jsonrpc":"2.0","id":1,"result":{}}`

func answering(contentType, body string, hits *atomic.Int64) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set(sessionHeader, fmt.Sprint("s", hits.Add(1)))
		w.Header().Set("Content-Type", contentType)
		fmt.Fprint(w, body)
	}
}

func TestHeadersMustAgreeWithTheBody(t *testing.T) {
	var hits atomic.Int64
	p := startProxy(t, agent.Access{}, answering("application/json", answerToOne, &hits))
	body := call("1", "pay", `{"amount":7,"region":"eu","note":"us","to":{"name":"é"}}`)
	disagreeing := [][]string{
		{"Mcp-Method", "ping"}, {"Mcp-Name", "delete"}, {"Mcp_Name", "delete"}, {"Mcp_Session_Id", "s1"}, {"Mcp-Param-Amount", "900"}, {"Mcp-Param-Region", "us"},
		{"Mcp-Param-Other", "absent"}, {"Content-Encoding", "gzip"}, {"Content-Type", "application/json; charset=utf-7"}, {"Content-Type", "text/plain"},
	}
	for _, header := range disagreeing {
		wantPrefix(t, p.do(t, "POST", body, header...), `400 {"jsonrpc":"2.0","id":1,"error":{"code":-32020`)
	}
	wantPrefix(t, p.do(t, "POST", body, "Mcp-Method", "tools/call", "Mcp-Name", "pay", "Mcp-Param-Amount", "7", "Mcp-Param-Payee", "=?base64?w6k=?="), "200 "+answerToOne)
	p.wantStory(t, strings.Repeat("refused ", len(disagreeing))+"pay:allow ok")
	if hits.Load() != 1 {
		t.Errorf("the server was asked %d times", hits.Load())
	}
}

func TestABatchGetsOneAnswer(t *testing.T) {
	for contentType, answer := range map[string]string{
		"application/json":  "[" + answerToOne + "]",
		"text/event-stream": ": hello\r\nid: 7\r\ndata: {\"id\":1,\r\ndata:\"result\":{}}\r\n\r\n",
	} {
		p := startProxy(t, agent.Access{}, answering(contentType, answer, new(atomic.Int64)))
		got := p.do(t, "POST", "["+call("1", "read", "{}")+","+call("2", "delete", "{}")+"]")
		if !strings.Contains(got, "no-delete") || !strings.HasSuffix(got, answer[1:]) {
			t.Errorf("%s: got %s", contentType, got)
		}
		wantPrefix(t, p.do(t, "POST", call("", "delete", "{}")), "202 ")
		p.wantStory(t, "read:allow delete:deny ok delete:deny")
	}
}

func TestNothingButAPOSTCarriesABody(t *testing.T) {
	p := startProxy(t, agent.Access{Token: "secret"}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			http.Redirect(w, r, "/elsewhere", http.StatusTemporaryRedirect)
			return
		}
		body, _ := io.ReadAll(r.Body)
		fmt.Fprintf(w, "[%s|%s|%s|%s]", body, r.Header.Get("Upgrade"), r.Header.Get("Trace-Agent-Token"), r.Header.Get("Authorization"))
	}))
	forbidden := call("1", "delete", "{}")
	wantPrefix(t, p.do(t, "GET", forbidden, "Authorization", "Bearer secret", "Connection", "Upgrade", "Upgrade", "websocket"), "200 [|||]")
	wantPrefix(t, p.do(t, "DELETE", forbidden, "Trace-Agent-Token", "secret", "Authorization", "Bearer theirs"), "200 [|||Bearer theirs]")
	wantPrefix(t, p.do(t, "PUT", forbidden, "Trace-Agent-Token", "secret"), "405")
	wantPrefix(t, p.do(t, "GET", "", "Authorization", "Bearer wrong"), "401")
	wantPrefix(t, p.do(t, "POST", call("1", "read", "{}"), "Trace-Agent-Token", "secret"), "502")
	p.wantStory(t, "read:allow")
}

func TestHostAndOrigin(t *testing.T) {
	p := startProxy(t, agent.Access{}, answering("text/plain", "", new(atomic.Int64)))
	wantPrefix(t, p.do(t, "GET", "", "Origin", p.url), "200")
	wantPrefix(t, p.do(t, "GET", "", "Origin", "https://page.example"), "403")
	wantPrefix(t, p.do(t, "GET", "", "Origin", "null"), "403")
	wantPrefix(t, p.do(t, "GET", "", "Host", "page.example", "Origin", "http://page.example"), "403")
}

func TestSessionsAreBounded(t *testing.T) {
	const initialize = `{"jsonrpc":"2.0","id":1,"method":"initialize"}`
	full := startProxy(t, agent.Access{MaxSessions: 1}, answering("application/json", answerToOne, new(atomic.Int64)))
	wantPrefix(t, full.do(t, "POST", initialize), "200")
	wantPrefix(t, full.do(t, "POST", initialize), "429")
	wantPrefix(t, full.do(t, "DELETE", "", sessionHeader, "s1"), "200")
	wantPrefix(t, full.do(t, "POST", initialize), "200")

	idle := startProxy(t, agent.Access{IdleTimeout: 10 * time.Millisecond}, answering("application/json", answerToOne, new(atomic.Int64)))
	wantPrefix(t, idle.do(t, "POST", initialize), "200")
	if end := fixture.Entries(t, (<-idle.records).Dir)[1]; !strings.Contains(end.Reason, "idle") {
		t.Errorf("it ended with %+v", end)
	}
	wantPrefix(t, idle.do(t, "POST", call("1", "read", "{}"), sessionHeader, "s1"), "404")
}

func TestAResultOnAResumedStreamIsRecorded(t *testing.T) {
	p := startProxy(t, agent.Access{}, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set(sessionHeader, "s")
		w.Header().Set("Content-Type", "text/event-stream")
		if r.Header.Get("Last-Event-ID") != "" {
			fmt.Fprintf(w, "data: %s\n\n", answerToOne)
		}
	}))
	p.do(t, "POST", `{"jsonrpc":"2.0","id":0,"method":"initialize"}`)
	p.do(t, "POST", call("1", "read", "{}"), sessionHeader, "s")
	p.do(t, "GET", "", sessionHeader, "s", "Last-Event-ID", "1")
	p.wantStory(t, "read:allow ok")
}

func FuzzEvents(f *testing.F) {
	f.Add([]byte("data: a\r\ndata:b\r\r: c\n\n"), 8)
	f.Fuzz(func(t *testing.T, stream []byte, cut int) {
		events := func(chunks ...[]byte) (all []string) {
			parser := eventParser{limit: 64, emit: func(data []byte) { all = append(all, string(data)) }}
			for _, chunk := range chunks {
				_, _ = parser.Write(chunk)
			}
			return all
		}
		cut = min(max(cut, 0), len(stream))
		if whole, split := events(stream), events(stream[:cut], stream[cut:]); !slices.Equal(whole, split) {
			t.Errorf("whole %q, but split %q", whole, split)
		}
	})
}
