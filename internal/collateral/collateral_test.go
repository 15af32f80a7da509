package collateral_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/trace-attest/trace/internal/collateral"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
)

// fetchFrom answers "busy" with each Retry-After in turn, and then with body.
func fetchFrom(t *testing.T, source platform.Source, body []byte, retryAfter ...string) (pauses []time.Duration, files int, err error) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if len(retryAfter) > 0 {
			w.Header().Set("Retry-After", retryAfter[0])
			w.WriteHeader(http.StatusTooManyRequests)
			retryAfter = retryAfter[1:]
		}
		_, _ = w.Write(body)
	}))
	defer server.Close()
	fetcher := collateral.Fetcher{Client: fetch.NewClient(), Dir: t.TempDir(), Pause: func(_ context.Context, pause time.Duration) error {
		pauses = append(pauses, pause)
		return nil
	}}
	source.URL = server.URL
	_, err = fetcher.Fetch(t.Context(), source)
	entries, _ := os.ReadDir(fetcher.Dir)
	return pauses, len(entries), err
}

func TestRateLimits(t *testing.T) {
	certificate := faketee.NewRoot(t, "root").Raw
	pauses, files, err := fetchFrom(t, platform.Source{}, certificate, "7", "", "Mon, 02 Jan 2006 15:04:05 GMT")
	if testkit.Check(t, err); files != 1 || !slices.Equal(pauses, []time.Duration{7 * time.Second, 20 * time.Second, time.Second}) {
		t.Errorf("got %d files after %v", files, pauses)
	}
	_, _, err = fetchFrom(t, platform.Source{}, certificate, "1", "1", "1", "9")
	testkit.WantError(t, err, "429 Too Many Requests; try again in 9s")
	_, _, err = fetchFrom(t, platform.Source{}, certificate, "3600")
	testkit.WantError(t, err, "try again in 1h")
}

func TestWrongAnswers(t *testing.T) {
	_, files, err := fetchFrom(t, platform.Source{}, []byte("<html>Please log in</html>"))
	if testkit.WantError(t, err, "is no certificate"); files != 0 {
		t.Error("the page was kept")
	}
	_, _, err = fetchFrom(t, platform.Source{ChainHeader: "Chain"}, faketee.NewIntel(t).TCBInfo())
	testkit.WantError(t, err, "the header Chain")
}
