package opentrusttest

import (
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
)

// The paths that a registry serves.
const (
	KeysPath      = "/.well-known/opentrust-keys.json"
	ListPath      = "/.well-known/revoked-passports.json"
	PassportsPath = "/api/v1/passports/"
)

// A Registry serves the documents that a test puts in it.
type Registry struct {
	URL string

	mu        sync.Mutex
	documents map[string][]byte
	requests  map[string]int
	down      bool
}

// NewRegistry starts a registry that lives as long as the test.
func NewRegistry(t testing.TB) *Registry {
	r := &Registry{documents: map[string][]byte{}, requests: map[string]int{}}
	server := httptest.NewServer(r)
	t.Cleanup(server.Close)
	r.URL = server.URL
	return r
}

// Put serves a document at a path and query. nil withdraws it.
func (r *Registry) Put(path string, document []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.documents[path] = document
}

// SetDown starts or ends an outage.
func (r *Registry) SetDown(down bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.down = down
}

// Requests counts how often a path was asked for.
func (r *Registry) Requests(path string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.requests[path]
}

func (r *Registry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.requests[request.RequestURI]++
	switch document := r.documents[request.RequestURI]; {
	case r.down:
		w.WriteHeader(http.StatusServiceUnavailable)
	case document == nil:
		w.WriteHeader(http.StatusNotFound)
	default:
		_, _ = w.Write(document)
	}
}
