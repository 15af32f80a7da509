// Package fetch makes the few requests that a user asks for, with a time-out
// and a size limit, over TLS unless the host is this machine.
package fetch

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/trace-attest/trace/internal/input"
)

// Timeout bounds a whole request, its body included.
const Timeout = 20 * time.Second

// A Response is a body that was read whole.
type Response struct {
	Header http.Header
	Body   []byte
}

// A StatusError is an answer other than 200 OK.
type StatusError struct {
	Status int
	Header http.Header
}

func (e *StatusError) Error() string {
	return fmt.Sprintf("the server answered %d %s", e.Status, http.StatusText(e.Status))
}

// NewClient returns a client that demands TLS 1.2, and follows no redirect to
// a URL that CheckURL refuses.
func NewClient() *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			Proxy:           http.ProxyFromEnvironment,
			TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12},
			IdleConnTimeout: time.Minute,
		},
		CheckRedirect: func(next *http.Request, before []*http.Request) error {
			if len(before) > 3 || next.URL.Scheme != before[0].URL.Scheme {
				return errors.New("too many redirects, or one to another scheme")
			}
			return CheckURL(next.URL.String())
		},
	}
}

// CheckURL accepts https, and http to a loopback address.
func CheckURL(address string) error {
	u, err := url.Parse(address)
	if err != nil {
		return err
	}
	if u.Host == "" || u.Scheme != "https" && (u.Scheme != "http" || !IsLoopback(u.Hostname())) {
		return fmt.Errorf("found %q, want an https URL (http only on loopback)", u.Redacted())
	}
	return nil
}

// IsLoopback reports whether a host name or address is this machine's alone.
func IsLoopback(host string) bool { return host == "localhost" || net.ParseIP(host).IsLoopback() }

// Get is Do for a GET of a URL that CheckURL accepts.
func Get(ctx context.Context, client *http.Client, address string, limit int64) (Response, error) {
	if err := CheckURL(address); err != nil {
		return Response{}, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return Response{}, err
	}
	return Do(client, request, limit)
}

// Do sends a request, and reads up to limit bytes of a 200 answer.
func Do(client *http.Client, request *http.Request, limit int64) (Response, error) {
	ctx, cancel := context.WithTimeout(request.Context(), Timeout)
	defer cancel()
	response, err := client.Do(request.WithContext(ctx))
	if err != nil {
		return Response{}, err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return Response{}, input.Named(request.URL.Redacted(), &StatusError{response.StatusCode, response.Header})
	}
	body, err := input.ReadAll(response.Body, limit)
	return Response{response.Header, body}, input.Named(request.URL.Redacted(), err)
}
