package webhook

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	ot "github.com/trace-attest/trace/internal/opentrusttest"
	"github.com/trace-attest/trace/internal/seen"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// The MACs of body, by "openssl dgst -sha256 -hmac SECRET -binary | base64".
const (
	body   = `{"id":"evt-1"}`
	macNew = "hmac-sha256=ey0YRqn37kq77BuI3awzA0Cu7aQD3p/17tOgL+DXC6c="
	macOld = "hmac-sha256=GWyOhshzpjo7Itc3XuAlavrnWIYGRmeuAbEuXuRlyj4="
)

func headers(signature string, fromNoon int64) http.Header {
	header := http.Header{}
	header.Set(SignatureHeader, signature)
	header.Set(TimestampHeader, strconv.FormatInt(ot.Noon().Unix()+fromNoon, 10))
	return header
}

func verifier(t testing.TB, config Config) *Verifier {
	config.Secret, config.Now = "new", ot.Noon
	v, err := New(config)
	testkit.Check(t, err)
	return v
}

func TestVerify(t *testing.T) {
	rotating := Config{Previous: "old", PreviousUntil: ot.Noon()}
	for name, c := range map[string]struct {
		config Config
		header http.Header
		want   result.Code
	}{
		"300 s early":         {header: headers(macNew, -300), want: result.OK},
		"300 s late":          {header: headers(macNew, 300), want: result.OK},
		"301 s early":         {header: headers(macNew, -301), want: CodeWindow},
		"301 s late":          {header: headers(macNew, 301), want: CodeWindow},
		"no timestamp":        {header: http.Header{"X-Opentrust-Signature": {macNew}}, want: result.Malformed},
		"no signature":        {header: headers("", 0), want: opentrust.CodeUnsigned},
		"another secret":      {header: headers(macOld, 0), want: CodeMAC},
		"no scheme":           {header: headers(strings.TrimPrefix(macNew, scheme), 0), want: CodeMAC},
		"cut short":           {header: headers(macNew[:20], 0), want: CodeMAC},
		"both signatures":     {header: headers(macOld+", "+macNew, 0), want: result.OK},
		"new, while rotating": {rotating, headers(macNew, 0), result.OK},
		"old, while rotating": {rotating, headers(macOld, 0), result.OK},
		"old, after rotating": {Config{Previous: "old", PreviousUntil: ot.Noon().Add(-time.Second)}, headers(macOld, 0), CodeMAC},
	} {
		t.Run(name, func(t *testing.T) { testkit.WantCode(t, verifier(t, c.config).Verify(c.header, []byte(body)), c.want) })
	}
	testkit.WantCode(t, verifier(t, Config{}).Verify(headers(macNew, 0), []byte(body+"\n")), CodeMAC)
	_, err := New(Config{})
	testkit.WantError(t, err, "empty")
	_, err = New(Config{Secret: "new", Previous: "old"})
	testkit.WantError(t, err, "go together")
}

func TestReplays(t *testing.T) {
	v := verifier(t, Config{Previous: "old", PreviousUntil: ot.Noon()})
	testkit.WantCode(t, v.Verify(headers(macNew, 999), []byte(body)), CodeWindow) // a refusal uses nothing up
	testkit.Check(t, v.Verify(headers(macNew, 0), []byte(body)))
	testkit.WantCode(t, v.Verify(headers(macOld, 5), []byte(body)), CodeReplay)

	v.recent = seen.New(0, Memory)
	testkit.WantCode(t, v.Verify(headers(macNew, 0), []byte(body)), CodeFlood)

	dir := t.TempDir()
	for _, want := range []result.Code{result.OK, CodeReplay} {
		state, err := opentrust.OpenState(dir)
		testkit.Check(t, err)
		testkit.WantCode(t, verifier(t, Config{State: state}).Verify(headers(macNew, 0), []byte(body)), want)
	}
}

func TestMiddleware(t *testing.T) {
	state, err := opentrust.OpenState(t.TempDir())
	testkit.Check(t, err)
	for _, config := range []Config{{}, {State: state}} {
		answers := []int{http.StatusBadGateway, http.StatusAccepted}
		handler := verifier(t, config).Middleware(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if got, _ := io.ReadAll(r.Body); string(got) != body {
				t.Errorf("the handler got %q", got)
			}
			w.WriteHeader(answers[0])
			answers = answers[1:]
		}))
		for i, step := range []struct {
			signature, body string
			want            int
		}{
			{macOld, body, http.StatusUnauthorized},
			{macNew, strings.Repeat("x", limits.OpenTrustWebhook+1), http.StatusRequestEntityTooLarge},
			{macNew, body, http.StatusBadGateway},
			{macNew, body, http.StatusAccepted}, // a retry after a failure is no replay
			{macNew, body, http.StatusOK},       // dropped
		} {
			request, recorder := httptest.NewRequest(http.MethodPost, "/", strings.NewReader(step.body)), httptest.NewRecorder()
			request.Header = headers(step.signature, 0)
			if handler.ServeHTTP(recorder, request); recorder.Code != step.want {
				t.Errorf("step %d: got %d, want %d", i, recorder.Code, step.want)
			}
		}
	}
}

func FuzzVerify(f *testing.F) {
	f.Add(macNew, "1780315200")
	f.Fuzz(func(t *testing.T, signature, timestamp string) {
		header := headers(signature, 0)
		header.Set(TimestampHeader, timestamp)
		if verifier(t, Config{}).Verify(header, []byte(body)) == nil && !strings.Contains(signature, macNew) {
			t.Errorf("accepted %q", signature)
		}
	})
}
