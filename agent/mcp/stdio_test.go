//go:build unix

package mcp

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/testkit"
)

// through sends input to a server that keeps what it gets, and then prints answers.
func through(t *testing.T, limit int, input, answers string) (seen, output, story string) {
	t.Helper()
	dir := t.TempDir()
	server := exec.Command("sh", "-c", "cat >seen; cat answers")
	server.Dir = filepath.Dir(testkit.WriteFile(t, dir, "answers", []byte(answers)))
	r := startRig(t, fixture.Agent(t), Stdio{Server: server, limit: limit, Patience: time.Minute})
	output = r.send(t, input)
	story, err := r.finish()
	testkit.Check(t, err)
	return string(testkit.ReadFile(t, dir, "seen")), output, story
}

func TestMessagesPassByteForByte(t *testing.T) {
	large := strings.Repeat("é", 4*limits.MiB)
	input := ` { "params" : {"name":"read", "arguments":{"n":1.0E2,"s":"\u00e9"}}, "x":[], "method":"tools\/call","id":9007199254740993 }` + "\r\n" +
		call("9007199254740992", "read", `{"text":"`+large+`"}`) + "\n" +
		call(`"\u0061"`, "read", "null") + "\n" +
		call("1.5", "read", "{}") + "\n" +
		`{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":1.5}}` + "\n" +
		`{"jsonrpc":"2.0","id":"a","result":{}}` + "\n"
	answers := `{"jsonrpc":"2.0","id":"a","method":"roots/list"}` + "\n" +
		`{"jsonrpc":"2.0", "id":"a","result":{"isError":true}}` + "\r\n" +
		`{"jsonrpc":"2.0","id":9007199254740992,"result":{"text":"` + large + `"}}` + "\n" +
		`{"result":{"twice":1,"twice":"\ud800"},"jsonrpc":"2.0","id":9007199254740993}` + "\n"
	seen, output, story := through(t, 0, input, "Listening…\n"+`{"level":"info"}`+"\n[INFO] up\n"+answers)
	if seen != input || output != answers || story != "read:allow read:allow read:allow read:allow error ok ok" {
		t.Errorf("the server got %d of %d bytes, the client %d of %d; entries: %s", len(seen), len(input), len(output), len(answers), story)
	}
}

func TestAmbiguousMessagesAreRefusedAndRecorded(t *testing.T) {
	for message, wantID := range map[string]string{
		`{"id":1,"method":"ping","method":"tools/call","params":{"name":"delete"}}`:     "1",
		`{"id":1,"method":"tools/call","params":{"name":"read","n\u0061me":"delete"}}`:  "1",
		`{"id":1,"method":"ping","Method":"tools/call","params":{"name":"delete"}}`:     "1",
		`{"id":1,"method":"tools/call","params":{"name":"read"},"paramſ":{"name":"x"}}`: "1",
		`{"id":1,"method":"tools/call","params":{"name":"read","NAME":"delete"}}`:       "1",
		`{"id":1,"method\u0000":"tools/call","params":{"name":"delete"}}`:               "1",
		`{"id":1,"method":"Tools/Call ","params":{"name":"delete"}}`:                    "1",
		`{"id":1,"method":["tools/call"],"params":{"name":"delete"}}`:                   "1",
		`{"id":1,"method":"tools/call","params":["delete"]}`:                            "1",
		call("1", "delete ", "{}"):                                                         "1",
		call("1", "pay", `"{\"amount\":900}"`):                                             "1",
		call("1", "read", "{\"a\":\"\xff\"}"):                                              "1",
		`{"id":1,"method":"ping"}` + call("2", "delete", "{}"):                             "1",
		`{"id":1,"method":"ping","x":` + "\r" + call("2", "delete", "{}") + "\r}":          "1",
		"[[" + call("1", "delete", "{}") + "]]":                                            "null",
		"[" + call("1", "read", "{}") + "," + call("1.0", "read", "{}") + "]":              "null",
		`{"id":1,"result":{"a":1,"a":2}}`:                                                  "null",
		`{"method":"tools/call","params":"` + strings.Repeat("x", 200_000) + `","id":"z"}`: `"z"`,
	} {
		seen, output, story := through(t, 100_000, message+"\n", "")
		if seen != "" || story != "refused" || !strings.HasPrefix(output, `{"jsonrpc":"2.0","id":`+wantID+`,"error":{"code":-32600`) {
			t.Errorf("%.90q: the server got %.90q, the client %q; entries: %s", message, seen, output, story)
		}
	}
}

func TestBatchesAndNotificationsGetNoWayAround(t *testing.T) {
	allowed := call("1", "read", "{}")
	seen, output, story := through(t, 0,
		"[ "+allowed+", "+call("2", "delete", "{}")+", "+call("", "delete", "{}")+"]\n"+call("", "delete", "{}")+"\n"+call("", "read", "{}"),
		`[{"jsonrpc":"2.0","id":1,"error":{"code":1}}]`+"\n")
	if seen != "["+allowed+"]\n"+call("", "read", "{}")+"\n" || story != "read:allow delete:deny delete:deny delete:deny read:allow error" {
		t.Errorf("the server got %s; entries: %s", seen, story)
	}
	if strings.Count(output, "Nothing is deleted.") != 2 || !strings.HasPrefix(output, `[{"jsonrpc":"2.0","id":2,"result"`) {
		t.Errorf("the client got %s", output)
	}
}

func TestAnAnswerPastTheLimitPassesUnrecorded(t *testing.T) {
	answer := `{"jsonrpc":"2.0","id":1,"result":"` + strings.Repeat("x", 300_000) + "\"}\n"
	if _, output, story := through(t, 100_000, call("1", "read", "{}"), answer); !strings.HasPrefix(output, answer) || story != "read:allow" {
		t.Errorf("the client got %d bytes; entries: %s", len(output), story)
	}
}

func TestAnErrorThatIsNotStrictJSONIsStillAnError(t *testing.T) {
	answers := `{"id":1,"error":{"message":"cut \ud83d"}}` + "\n" + `[{"id":2,"result":{"text":"\ud83d","isError":true}}]` + "\n"
	if _, output, story := through(t, 0, call("1", "a", "{}")+"\n"+call("2", "b", "{}"), answers); output != answers || story != "a:allow b:allow error error" {
		t.Errorf("the client got %s; entries: %s", output, story)
	}
}

func TestALateAnswerCannotPassForAnotherCalls(t *testing.T) {
	input := call("1", "look", "{}") + "\n" + `{"method":"notifications/cancelled","params":{"requestId":1}}` + "\n"
	r := startRig(t, fixture.Agent(t), Stdio{Server: exec.Command("sh", "-c", `read a; read b; echo '{"jsonrpc":"2.0"}'; cat; echo '{"id":1,"result":{}}'`)})
	fmt.Fprint(r.in, input)
	_, err := bufio.NewReader(r.out).ReadString('\n')
	testkit.Check(t, err)
	r.send(t, call("1", "refund", "{}"))
	if story, _ := r.finish(); story != "look:allow refused ok" {
		t.Errorf("entries: %s", story)
	}
}

func TestASlowClientGetsEveryAnswer(t *testing.T) {
	t.Parallel()
	answers := `{"id":1,"result":"` + strings.Repeat("x", 200_000) + "\"}\n" + `{"id":2,"result":{}}` + "\n"
	server := exec.Command("sh", "-c", `cat >/dev/null; cat "$0"`, testkit.WriteFile(t, t.TempDir(), "answers", []byte(answers)))
	r := startRig(t, fixture.Agent(t), Stdio{Server: server})
	fmt.Fprintln(r.in, call("1", "a", "{}")+"\n"+call("2", "b", "{}"))
	testkit.Check(t, r.in.Close())
	time.Sleep(3*killDelay + killDelay/2)
	output, _ := io.ReadAll(r.out)
	if story, _ := r.finish(); string(output) != answers || story != "a:allow b:allow ok ok" {
		t.Errorf("the client got %d bytes; entries: %s", len(output), story)
	}
}

func TestAServerThatDiesLeavesTheCallUnknown(t *testing.T) {
	r := startRig(t, fixture.Agent(t), Stdio{Server: exec.Command("sh", "-c", "read line; exit 7")})
	fmt.Fprintln(r.in, call("1", "read", "{}"))
	output, _ := io.ReadAll(r.out)
	story, err := r.finish()
	if !errors.Is(err, ErrServerExited) || story != "read:allow" || !strings.Contains(string(output), `"id":1,"error"`) {
		t.Errorf("got %v and %s; entries: %s", err, output, story)
	}
}

func TestAHungServerAndItsChildrenAreStopped(t *testing.T) {
	for name, end := range map[string]func(rig){"the client leaves": func(r rig) { _ = r.in.Close() }, "a signal": func(r rig) { r.stop() }} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// The pipe ends only when every process that holds it has gone.
			alive, held, err := os.Pipe()
			testkit.Check(t, err)
			defer alive.Close()
			server := exec.Command("sh", "-c", `trap '' TERM; sleep 600 & echo '{"jsonrpc":"2.0"}'; wait`)
			server.ExtraFiles = []*os.File{held}
			r := startRig(t, fixture.Agent(t), Stdio{Server: server, Patience: 50 * time.Millisecond})
			_, err = bufio.NewReader(r.out).ReadString('\n')
			testkit.Check(t, err)
			fmt.Fprintln(r.in, call("1", "read", `{"more than a pipe holds":"`+strings.Repeat("x", limits.MiB)+`"}`))
			fmt.Fprint(r.in, strings.Repeat("{}\n", 3*queueLength))
			end(r)
			_, err = r.finish()
			testkit.Check(t, errors.Join(err, held.Close(), alive.SetReadDeadline(time.Now().Add(time.Minute))))
			_, err = io.ReadAll(alive)
			testkit.Check(t, err)
		})
	}
}

func FuzzPacket(f *testing.F) {
	f.Add([]byte("[" + call("1", "read", `{"a":1}`) + `,{"Method":"x"}]`))
	f.Add([]byte(call(`"a"`, "read", "{}")))
	f.Fuzz(func(t *testing.T, raw []byte) {
		p, err := parsePacket(raw)
		if err != nil {
			testkit.JSON(t, string(errorReply(requestID(raw), codeInvalidRequest, err)))
			return
		}
		for _, m := range p.messages {
			// The standard library stands in for a server that ignores case.
			var lax struct {
				Method string
				Params struct{ Name string }
			}
			_ = json.Unmarshal(m.raw.Bytes(), &lax)
			if lax.Method == methodCall && (m.call == nil || m.call.Tool != lax.Params.Name) {
				t.Errorf("a server would call %q for %s", lax.Params.Name, raw)
			}
		}
	})
}

// pingPong returns a function that makes one call and waits for its answer.
func pingPong(b *testing.B, in io.Writer, out io.Reader) func() {
	request, answers := []byte(call("1", "pay", `{"order":"A-1001","amount":40}`)+"\n"), bufio.NewReader(out)
	return func() {
		_, writeErr := in.Write(request)
		_, readErr := answers.ReadSlice('\n')
		testkit.Check(b, errors.Join(writeErr, readErr))
	}
}

// BenchmarkGoalProxyCall compares with a relay that only syncs each request to a file.
func BenchmarkGoalProxyCall(b *testing.B) {
	server, err := startServer(self("quick-server"))
	testkit.Check(b, err)
	defer server.stop()
	log, logErr := os.Create(filepath.Join(b.TempDir(), "log"))
	relayIn, in, inErr := os.Pipe()
	out, relayOut, outErr := os.Pipe()
	testkit.Check(b, errors.Join(logErr, inErr, outErr))
	defer in.Close()
	relay := func(from io.Reader, to io.Writer, sync bool) {
		for lines := bufio.NewReader(from); ; {
			line, err := lines.ReadSlice('\n')
			if sync && err == nil {
				_, err = log.Write(line)
				err = errors.Join(err, log.Sync())
			}
			if err != nil {
				return
			}
			_, _ = to.Write(line)
		}
	}
	go relay(relayIn, server.in, true)
	go relay(server.out, relayOut, false)
	r := startRig(b, fixture.Agent(b), Stdio{Server: self("quick-server")})
	testkit.AtMost(b, 1.5, pingPong(b, in, out), pingPong(b, r.in, r.out))
}

// BenchmarkGoalProxyMemory compares the live heap after a million calls with
// that after a hundred thousand.
func BenchmarkGoalProxyMemory(b *testing.B) {
	const burst = 200
	var requests strings.Builder
	for id := range burst {
		requests.WriteString(call(fmt.Sprint(id), "read", "{}") + "\n")
	}
	for b.Loop() {
		r := startRig(b, fixture.Agent(b), Stdio{Server: self("quick-server")})
		answers := bufio.NewScanner(r.out)
		heapOver := func(calls int) float64 {
			var meter testkit.HeapMeter
			for sent := 0; sent < calls; sent += burst {
				fmt.Fprint(r.in, requests.String())
				for range burst {
					answers.Scan()
				}
				if sent%10_000 == 0 {
					meter.Sample()
				}
			}
			return meter.Peak()
		}
		testkit.Flat(b, heapOver(100_000), heapOver(900_000))
	}
}
