package fetch_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/testkit"
)

func TestGet(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/five", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "12345") })
	mux.Handle("/loop", http.RedirectHandler("/loop", http.StatusFound))
	server := httptest.NewServer(mux)
	defer server.Close()
	client := fetch.NewClient()
	if got, err := fetch.Get(t.Context(), client, server.URL+"/five", 5); err != nil || string(got.Body) != "12345" {
		t.Errorf("got %q, %v", got.Body, err)
	}
	for path, want := range map[string]string{"/five": "larger than the limit", "/loop": "too many redirects", "/": "answered 404"} {
		_, err := fetch.Get(t.Context(), client, server.URL+path, 4)
		testkit.WantError(t, err, want)
	}
	testkit.WantError(t, fetch.CheckURL("http://example.org/keys"), "want an https URL")
}
