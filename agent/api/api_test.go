package api

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/fixture"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/policy"
	"github.com/trace-attest/trace/record"
)

type testAPI struct {
	t        *testing.T
	url, dir string
}

func start(t *testing.T, access agent.Access, changes ...func(*agent.Config)) testAPI {
	dir := t.TempDir()
	api, err := New(fixture.Agent(t, changes...), agent.SessionConfig{Dir: dir}, access)
	testkit.Check(t, err)
	server := httptest.NewServer(api)
	t.Cleanup(func() {
		server.Close()
		testkit.Check(t, api.Close("the test ended"))
	})
	return testAPI{t, server.URL, dir}
}

// want sends "METHOD /path", and checks the answer's status and a part of its body.
func (a testAPI) want(route, body string, status int, part string) strictjson.Value {
	a.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(a.t.Context(), method, a.url+path, strings.NewReader(body))
	testkit.Check(a.t, err)
	response, err := http.DefaultClient.Do(request)
	testkit.Check(a.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != status || !strings.Contains(string(answer), part) {
		a.t.Errorf("%s %.80s: got %d %s, %v", route, body, response.StatusCode, answer, err)
	}
	parsed, _ := strictjson.Parse(answer)
	return parsed
}

func TestASession(t *testing.T) {
	a := start(t, agent.Access{MaxSessions: 1})
	session := "POST /v1/sessions/" + a.want("POST /v1/sessions", "", 201, "").Get("session_id").Text()
	a.want("POST /v1/sessions", "", 429, "which is the limit")
	a.want(session+"/calls", `{"tool":"pay","arguments":{"amount":1}}`, 200, `{"call_id":"1","allowed":true}`)
	a.want(session+"/calls", `{"tool":"delete"}`, 200, `"allowed":false,"reason":"a rule forbids it","rules":[{"id":"no-delete","annotations":{"reason"`)
	a.want(session+"/calls", `{"tool":"pay","args":{}}`, 400, "at /args: unknown member")
	a.want(session+"/calls", `{"tool":""}`, 400, "name is empty")
	a.want(session+"/calls/1/result", `{}`, 400, `\"result\" is missing`)
	a.want(session+"/calls/1/result", `{"result":"paid"}`, 204, "")
	a.want(session+"/calls/1/result", `{"result":"again"}`, 404, "has one already")
	a.want(session+"/calls/2/result", `{"result":"deleted"}`, 404, "it was denied")
	closed := a.want(session+"/close", "", 200, `"signer":{"crv":"Ed25519"`)
	a.want(session+"/calls", `{"tool":"pay"}`, 404, "no such session")
	_, err := record.Open(closed.Get("record").Bytes())
	if got := fmt.Sprint(fixture.Story(fixture.Entries(t, closed.Get("dir").Text()))); err != nil || got != "[pay:allow delete:deny refused refused ok]" {
		t.Errorf("got %s, %v", got, err)
	}
	a.want("GET /metrics", "", 200, "{answer=\"denied\"} 1\ntrace_agent_calls_total{answer=\"refused\"} 2\n")
	a.want("GET /metrics", "", 200, "\ntrace_agent_records_total 1\n")
}

func TestANonceGetsAFreshRecord(t *testing.T) {
	a := start(t, agent.Access{}, func(c *agent.Config) { c.Format = record.COSE })
	var answer struct {
		COSE []byte `json:"record_cose"`
	}
	testkit.Check(t, a.want("POST /v1/attestation", `{"nonce":"fresh"}`, 200, "").Decode(&answer))
	if opened, err := record.Open(answer.COSE); err != nil || opened.Claims.Runtime.Nonce != "fresh" {
		t.Errorf("got %+v, %v", opened, err)
	}
	a.want("POST /v1/attestation", `{"nonce":""}`, 400, "want a nonce")
}

func TestOnlyHealthNeedsNoToken(t *testing.T) {
	a := start(t, agent.Access{Token: "secret"})
	a.want("GET /healthz", "", 200, "ok")
	a.want("GET /metrics", "", 401, "Bearer")
	a.want("POST /v1/sessions", "", 401, "Bearer")
}

func TestHealthFollowsTheDisk(t *testing.T) {
	a := start(t, agent.Access{})
	testkit.Check(t, os.Remove(a.dir))
	testkit.WriteFile(t, a.dir, "", nil)
	a.want("POST /v1/sessions", "", 503, "starting a session")
	a.want("GET /healthz", "", 503, "failed")
	testkit.Check(t, os.Remove(a.dir))
	a.want("POST /v1/sessions", "", 201, "")
	a.want("GET /healthz", "", 200, "ok")
}

func TestABodyPastTheLimitIsNotRead(t *testing.T) {
	request := httptest.NewRequest(http.MethodPost, "/", strings.NewReader("{}"))
	request.ContentLength = limits.Message + 1
	_, _, err := readJSON(httptest.NewRecorder(), request, nil)
	testkit.WantError(t, err, "larger than the limit of 64 MiB")
}

func TestOpenAPIListsEveryRoute(t *testing.T) {
	var document struct {
		Paths map[string]map[string]yaml.Node `yaml:"paths"`
	}
	testkit.Check(t, yaml.Unmarshal(openAPI, &document))
	routes := new(Server).handlers()
	for route := range routes {
		method, path, _ := strings.Cut(route, " ")
		if _, listed := document.Paths[path][strings.ToLower(method)]; !listed {
			t.Errorf("%s is not described", route)
		}
	}
	if len(document.Paths) != len(routes) {
		t.Errorf("%d paths are described, and %d served", len(document.Paths), len(routes))
	}
}

func TestThePythonExample(t *testing.T) {
	python := testkit.Program(t, "python3", "apt-get install python3")
	bundle, err := policy.Load(testkit.Root(t, "examples/policy"))
	testkit.Check(t, err)
	a := start(t, agent.Access{}, func(c *agent.Config) { c.Policy = bundle })
	output, err := exec.Command(python, testkit.Root(t, "examples/api_client.py"), a.url).CombinedOutput()
	if err != nil || !strings.HasPrefix(string(output), "refunded 40\ndenied 900 ['refund-limit']\nrecord in "+a.dir) {
		t.Errorf("got %s, %v", output, err)
	}
}
