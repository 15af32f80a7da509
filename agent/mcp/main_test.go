package mcp

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/testkit"
)

// TestMain lets the test binary act as a server, when its argument names one.
func TestMain(m *testing.M) {
	switch os.Args[len(os.Args)-1] {
	case "sdk-server":
		_ = sdkServer().Run(context.Background(), &sdk.StdioTransport{})
	case "quick-server":
		for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
			id, _, _ := strings.Cut(strings.TrimPrefix(lines.Text(), `{"jsonrpc":"2.0","id":`), ",")
			fmt.Printf(`{"jsonrpc":"2.0","id":%s,"result":{"content":[{"type":"text","text":"done"}]}}`+"\n", id)
		}
	default:
		os.Exit(m.Run())
	}
}

func self(server string) *exec.Cmd {
	cmd := exec.Command(os.Args[0], server)
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	return cmd
}

// sdkServer has the tools pay, which reports progress, and ask_back, which
// sends the client a request.
func sdkServer() *sdk.Server {
	server := sdk.NewServer(&sdk.Implementation{Name: "test", Version: "1"}, nil)
	type payment struct {
		Amount int `json:"amount"`
	}
	sdk.AddTool(server, &sdk.Tool{Name: "pay"}, func(ctx context.Context, r *sdk.CallToolRequest, in payment) (*sdk.CallToolResult, payment, error) {
		if token := r.Params.GetProgressToken(); token != nil {
			_ = r.Session.NotifyProgress(ctx, &sdk.ProgressNotificationParams{ProgressToken: token, Message: "paying"})
		}
		if in.Amount == 0 {
			return nil, in, errors.New("nothing to pay")
		}
		return nil, in, nil
	})
	sdk.AddTool(server, &sdk.Tool{Name: "ask_back"}, func(ctx context.Context, r *sdk.CallToolRequest, _ struct{}) (*sdk.CallToolResult, any, error) {
		return &sdk.CallToolResult{}, nil, r.Session.Ping(ctx, nil)
	})
	return server
}

// A rig is a stdio proxy with both of the client's ends in hand.
type rig struct {
	in   *os.File
	out  *os.File
	stop context.CancelFunc
	// finish waits for the proxy, and returns its story and error.
	finish func() (string, error)
}

func startRig(t testing.TB, a *agent.Agent, s Stdio) rig {
	t.Helper()
	session, err := a.Open(agent.SessionConfig{Dir: t.TempDir()})
	testkit.Check(t, err)
	proxyIn, in, inErr := os.Pipe()
	out, proxyOut, outErr := os.Pipe()
	testkit.Check(t, errors.Join(inErr, outErr))
	s.In, s.Out = proxyIn, proxyOut
	ctx, stop := context.WithCancel(context.Background())
	var runErr error
	done := inBackground(func() {
		runErr = s.Run(ctx, session)
		_ = proxyOut.Close()
	})
	t.Cleanup(func() {
		stop()
		<-done
		_, _ = session.Close("the test ended")
		_ = errors.Join(in.Close(), out.Close(), proxyIn.Close())
	})
	return rig{in, out, stop, func() (string, error) {
		<-done
		issued, err := session.Close("done")
		testkit.Check(t, err)
		return story(t, issued), runErr
	}}
}

func story(t testing.TB, issued agent.Issued) string {
	return strings.Join(fixture.Story(fixture.Entries(t, issued.Dir)), " ")
}

// send writes all input, and returns all output.
func (r rig) send(t testing.TB, input string) string {
	t.Helper()
	go func() {
		_, _ = io.WriteString(r.in, input)
		_ = r.in.Close()
	}()
	output, err := io.ReadAll(r.out)
	testkit.Check(t, err)
	return string(output)
}

func call(id, tool, arguments string) string {
	if id != "" {
		id = `"id":` + id + ","
	}
	return fmt.Sprintf(`{"jsonrpc":"2.0",%s"method":"tools/call","params":{"name":%q,"arguments":%s}}`, id, tool, arguments)
}
