package mcp

import (
	"context"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
)

const sessionVersion, statelessVersion = "2025-11-25", "2026-07-28"

type arguments = map[string]any

func connect(t *testing.T, transport sdk.Transport, version string, progress chan<- string) *sdk.ClientSession {
	t.Helper()
	client := sdk.NewClient(&sdk.Implementation{Name: "test", Version: "1"}, &sdk.ClientOptions{
		ProgressNotificationHandler: func(_ context.Context, r *sdk.ProgressNotificationClientRequest) { progress <- r.Params.Message },
	})
	session, err := client.Connect(t.Context(), transport, &sdk.ClientSessionOptions{ProtocolVersion: version})
	testkit.Check(t, err)
	if got := session.InitializeResult().ProtocolVersion; got != version {
		t.Fatalf("negotiated %s, want %s", got, version)
	}
	return session
}

func wantAnswer(t *testing.T, session *sdk.ClientSession, params *sdk.CallToolParams, isError bool, want string) {
	t.Helper()
	answer, err := session.CallTool(t.Context(), params)
	if err != nil {
		t.Errorf("%s: %v", params.Name, err)
		return
	}
	text := ""
	for _, content := range answer.Content {
		text += content.(*sdk.TextContent).Text
	}
	if answer.IsError != isError || !strings.Contains(text, want) {
		t.Errorf("%s %v: got %t %q", params.Name, params.Arguments, answer.IsError, text)
	}
}

// exercise uses sdkServer through a proxy, and checks the story that finish tells.
func exercise(t *testing.T, transport sdk.Transport, version string, streams bool, finish func() string) {
	progress := make(chan string, 1)
	session := connect(t, transport, version, progress)
	first := &sdk.CallToolParams{Name: "pay", Arguments: arguments{"amount": 40}}
	if streams {
		first.SetProgressToken("p")
	}
	wantAnswer(t, session, first, false, "40")
	if streams && <-progress != "paying" {
		t.Error("another progress message came")
	}
	wantAnswer(t, session, &sdk.CallToolParams{Name: "pay", Arguments: arguments{"amount": 900}}, true, "rule: limit")
	wantAnswer(t, session, &sdk.CallToolParams{Name: "pay", Arguments: arguments{"amount": 0}}, true, "nothing to pay")
	want := "pay:allow ok pay:deny pay:allow error"
	if streams && version != statelessVersion {
		wantAnswer(t, session, &sdk.CallToolParams{Name: "ask_back"}, false, "")
		want += " ask_back:allow ok"
	}
	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() {
			wantAnswer(t, session, &sdk.CallToolParams{Name: "pay", Arguments: arguments{"amount": 7}}, false, "7")
		})
	}
	callers.Wait()
	testkit.Check(t, session.Close())
	rest, found := strings.CutPrefix(finish(), want)
	if !found || strings.Count(rest, "pay:allow") != 20 || strings.Count(rest, "ok") != 20 {
		t.Errorf("got the entries %q, want %q and 20 more calls", rest, want)
	}
}

func TestSDKOverStdio(t *testing.T) {
	for _, version := range []string{"2024-11-05", sessionVersion, statelessVersion} {
		t.Run(version, func(t *testing.T) {
			r := startRig(t, fixture.Agent(t), Stdio{Server: self("sdk-server")})
			exercise(t, &sdk.IOTransport{Reader: r.out, Writer: r.in}, version, true, func() string {
				story, _ := r.finish()
				return story
			})
		})
	}
}

func TestSDKOverHTTP(t *testing.T) {
	for name, options := range map[string]*sdk.StreamableHTTPOptions{
		"session": {}, "session with JSON": {JSONResponse: true}, "stateless": {Stateless: true},
	} {
		t.Run(name, func(t *testing.T) {
			server := sdkServer()
			p := startProxy(t, agent.Access{}, sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, options))
			version := map[bool]string{false: sessionVersion, true: statelessVersion}[options.Stateless]
			exercise(t, &sdk.StreamableClientTransport{Endpoint: p.url + "/mcp"}, version, !options.JSONResponse, func() string {
				if options.Stateless {
					testkit.Check(t, p.Close("done"))
				}
				return story(t, <-p.records)
			})
		})
	}
}

func TestTheFilesystemServer(t *testing.T) {
	program := testkit.Program(t, "mcp-server-filesystem", "npm install -g @modelcontextprotocol/server-filesystem@2026.8.31")
	dir := t.TempDir()
	readOnly := fixture.Policy(t, `permit (principal, action == Action::"ReadTextFile", resource);`)
	r := startRig(t, fixture.Agent(t, func(c *agent.Config) { c.Policy = readOnly }), Stdio{Server: exec.Command(program, dir)})
	session := connect(t, &sdk.IOTransport{Reader: r.out, Writer: r.in}, sessionVersion, nil)
	content := strings.Repeat("a line\n", 300_000)
	wantAnswer(t, session, &sdk.CallToolParams{Name: "read_text_file", Arguments: arguments{"path": testkit.WriteFile(t, dir, "old", []byte(content))}}, false, content)
	wantAnswer(t, session, &sdk.CallToolParams{Name: "write_file", Arguments: arguments{"path": filepath.Join(dir, "new"), "content": "x"}}, true, "no rule permits it")
	testkit.Check(t, session.Close())
	story, _ := r.finish()
	if files, _ := os.ReadDir(dir); len(files) != 1 || story != "read_text_file:allow ok write_file:deny" {
		t.Errorf("found %v; entries: %s", files, story)
	}
}
