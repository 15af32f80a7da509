// Package door is what the agent's two HTTP fronts share: who is let in, how
// bodies are read, and the table of open sessions.
package door

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/trace-attest/trace/internal/fetch"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
)

// TokenHeader carries the token where Authorization belongs to the upstream server.
const TokenHeader = "Trace-Agent-Token"

// bodyTimeout bounds the time that a caller may take to send a body.
const bodyTimeout = time.Minute

// An Error is a refusal with its HTTP status.
type Error struct {
	Status int
	Err    error
}

func (e *Error) Error() string { return e.Err.Error() }
func (e *Error) Unwrap() error { return e.Err }

// Refuse returns an Error, formatted as by fmt.Errorf.
func Refuse(status int, format string, args ...any) error {
	return &Error{status, fmt.Errorf(format, args...)}
}

// Status returns the status of an Error, and 503 for any other: those come
// from the disk or the device.
func Status(err error) int {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Status
	}
	return http.StatusServiceUnavailable
}

// Admit checks a request's Host, Origin and token, and takes the token off it.
func Admit(r *http.Request, token string) error {
	if origin := r.Header.Get("Origin"); origin != "" {
		if u, err := url.Parse(origin); err != nil || u.Host != r.Host {
			return Refuse(http.StatusForbidden, "requests from web pages of another origin are refused")
		}
	}
	if token != "" {
		return takeToken(r, token)
	}
	local, _ := r.Context().Value(http.LocalAddrContextKey).(net.Addr)
	if !IsLocal(local) {
		return Refuse(http.StatusForbidden, "without a token, only loopback and unix sockets are served")
	}
	// A web page can point its own host name at loopback, but not at a socket file.
	if host := (&url.URL{Host: r.Host}).Hostname(); local.Network() != "unix" && !fetch.IsLoopback(host) {
		return Refuse(http.StatusForbidden, "the Host header must name localhost or a loopback address")
	}
	return nil
}

func takeToken(r *http.Request, token string) error {
	header, sent := TokenHeader, r.Header.Get(TokenHeader)
	if scheme, bearer, _ := strings.Cut(r.Header.Get("Authorization"), " "); sent == "" && strings.EqualFold(scheme, "Bearer") {
		header, sent = "Authorization", bearer
	}
	found, want := sha256.Sum256([]byte(sent)), sha256.Sum256([]byte(token))
	if subtle.ConstantTimeCompare(found[:], want[:]) != 1 {
		return Refuse(http.StatusUnauthorized, "send the token as \"Authorization: Bearer TOKEN\", or in the %s header", TokenHeader)
	}
	r.Header.Del(header)
	return nil
}

// IsLocal reports whether only this machine can reach an address.
func IsLocal(address net.Addr) bool {
	switch address := address.(type) {
	case *net.UnixAddr:
		return true
	case *net.TCPAddr:
		return address.IP.IsLoopback()
	}
	return false
}

// ReadBody reads a request's body, within a size and a time limit.
func ReadBody(w http.ResponseWriter, r *http.Request, limit int64) ([]byte, error) {
	if r.ContentLength > limit {
		return nil, Refuse(http.StatusRequestEntityTooLarge, "the body is %w", &limits.SizeError{Limit: limit})
	}
	// A writer without deadlines, such as a test's, needs none.
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(bodyTimeout))
	body, err := input.ReadAll(r.Body, limit)
	if _, tooLarge := errors.AsType[*limits.SizeError](err); tooLarge {
		return nil, Refuse(http.StatusRequestEntityTooLarge, "the body is %w", err)
	} else if err != nil {
		return nil, Refuse(http.StatusBadRequest, "reading the body: %w", err)
	}
	_ = control.SetReadDeadline(time.Time{})
	return body, nil
}
