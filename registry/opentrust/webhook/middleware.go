package webhook

import (
	"bytes"
	"errors"
	"io"
	"net/http"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/registry/opentrust"
	"github.com/trace-attest/trace/result"
)

// Middleware passes next only the deliveries that Verify admits, and answers
// the others with their code. A replay gets 200, so that an honest sender stops
// retrying. If next answers 500 or above, or panics, the sender may try again.
func (v *Verifier) Middleware(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := input.ReadAll(r.Body, limits.OpenTrustWebhook)
		if err == nil {
			err = v.Verify(r.Header, body)
		}
		if err != nil {
			http.Error(w, string(result.CodeOf(err)), statusOf(err))
			return
		}
		answer, returned := &statusWriter{ResponseWriter: w}, false
		defer func() {
			if !returned || answer.failed {
				_ = v.Forget(body) // if this fails, the retry is dropped, which is the safe side
			}
		}()
		r.Body = io.NopCloser(bytes.NewReader(body))
		next.ServeHTTP(answer, r)
		returned = true
	})
}

func statusOf(err error) int {
	_, tooLarge := errors.AsType[*limits.SizeError](err)
	switch code := result.CodeOf(err); {
	case tooLarge:
		return http.StatusRequestEntityTooLarge
	case code == CodeReplay:
		return http.StatusOK
	case code == CodeFlood, errors.Is(err, opentrust.ErrState):
		return http.StatusServiceUnavailable
	case code == result.Malformed:
		return http.StatusBadRequest
	}
	return http.StatusUnauthorized
}

type statusWriter struct {
	http.ResponseWriter
	failed bool
}

func (w *statusWriter) WriteHeader(status int) {
	w.failed = status >= http.StatusInternalServerError
	w.ResponseWriter.WriteHeader(status)
}

// Unwrap is for http.ResponseController.
func (w *statusWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
