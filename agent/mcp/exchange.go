package mcp

import (
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"mime"
	"net"
	"net/http"
	"net/http/httputil"
	"strconv"
	"time"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
)

// An exchange is one HTTP request on its way to the server and back.
type exchange struct {
	proxy       *Proxy
	guard       *guard
	sessionID   string
	initializes bool
	ruling      ruling
	// resumable is set once the server has opened an event stream in a
	// session: if that breaks, the answers may still come on another.
	resumable bool
}

func newTransport() *http.Transport {
	return &http.Transport{
		DialContext:         (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		TLSClientConfig:     &tls.Config{MinVersion: tls.VersionTLS12},
		TLSHandshakeTimeout: 10 * time.Second,
		DisableCompression:  true,
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     time.Minute,
	}
}

func (x *exchange) forward(w http.ResponseWriter, r *http.Request, body []byte) {
	defer func() {
		if x.resumable {
			x.guard.pending.doubt(x.ruling.awaited...)
		} else {
			x.guard.pending.drop(x.ruling.awaited...)
		}
	}()
	proxy := httputil.ReverseProxy{
		Transport:      x.proxy.transport,
		Rewrite:        func(request *httputil.ProxyRequest) { x.rewrite(request.Out, body) },
		ModifyResponse: x.inspect,
		ErrorLog:       log.New(io.Discard, "", 0),
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, err error) {
			if r.Context().Err() == nil {
				x.proxy.report(fmt.Errorf("the upstream server: %w", err))
			}
			writeJSON(w, http.StatusBadGateway, errorReply(requestID(body), codeInternal, fmt.Errorf("the upstream server: %w", err)))
		},
	}
	proxy.ServeHTTP(w, r)
}

func (x *exchange) rewrite(out *http.Request, body []byte) {
	target := *x.proxy.upstream
	out.URL, out.Host = &target, target.Host
	if password, set := target.User.Password(); set && out.Header.Get("Authorization") == "" {
		out.SetBasicAuth(target.User.Username(), password)
	}
	out.Body, out.ContentLength, out.TransferEncoding, out.Trailer = nil, int64(len(body)), nil, nil
	if body != nil {
		out.Body = io.NopCloser(bytes.NewReader(body))
	}
	// An upgrade would open a tunnel past the policy, and a compressed answer
	// could not be recorded. Origin was checked against our own host.
	for _, name := range []string{"Upgrade", "Connection", "Accept-Encoding", "Origin"} {
		out.Header.Del(name)
	}
	if x.sessionID != "" {
		out.Header.Set(sessionHeader, x.sessionID) // the one we looked up, and no second
	} else {
		out.Header.Del(sessionHeader)
	}
}

func (x *exchange) inspect(response *http.Response) error {
	if status := response.StatusCode; status/100 == 3 {
		return fmt.Errorf("it redirects to %q, and a client that followed would leave the proxy behind; make that the upstream", response.Header.Get("Location"))
	}
	if err := x.followSession(response); err != nil {
		return err
	}
	switch mediaType, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type")); {
	case mediaType == "text/event-stream":
		x.resumable = x.sessionID != ""
		x.tapEvents(response)
	case mediaType == "application/json", response.StatusCode == http.StatusAccepted:
		return x.tapJSON(response)
	}
	return nil
}

func (x *exchange) followSession(response *http.Response) error {
	status, given := response.StatusCode, response.Header.Get(sessionHeader)
	switch {
	case x.initializes && given != "" && status == http.StatusOK:
		return x.proxy.adopt(given)
	case x.sessionID == "":
	case response.Request.Method == http.MethodDelete:
		// A server may refuse to delete a session, but the client is done with it.
		x.endSession("the client ended it")
	case status == http.StatusNotFound && response.Request.Method == http.MethodPost:
		x.endSession("the server ended it")
	}
	return nil
}

func (x *exchange) endSession(reason string) {
	// end reports its own error, and a session that is gone needs no ending.
	_ = x.proxy.clients.Remove(x.sessionID, func(c *client) error { return x.proxy.end(c, reason) })
}

func (x *exchange) tapJSON(response *http.Response) error {
	body, err := input.ReadAll(response.Body, limits.Message)
	if err = errors.Join(err, response.Body.Close()); err != nil {
		return fmt.Errorf("its answer: %w", err)
	}
	x.guard.observe(body)
	if x.ruling.reply != nil && response.StatusCode/100 == 2 {
		body, response.StatusCode = mergeBatches(x.ruling.reply, body), http.StatusOK
		response.Header.Set("Content-Type", "application/json")
	}
	response.Body, response.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
	response.Header.Set("Content-Length", strconv.Itoa(len(body)))
	return nil
}

// mergeBatches joins our denials with the server's answers to the rest of a batch.
func mergeBatches(packets ...[]byte) []byte {
	var messages [][]byte
	for _, raw := range packets {
		if bytes.HasPrefix(bytes.TrimSpace(raw), []byte("{")) {
			messages = append(messages, raw)
		}
		for element := range strictjson.SalvageElements(raw) {
			messages = append(messages, bytes.Clone(element))
		}
	}
	return joined(messages, true)
}

func (x *exchange) tapEvents(response *http.Response) {
	events := io.TeeReader(response.Body, &eventParser{limit: limits.Message, emit: func(data []byte) { x.guard.observe(data) }})
	if x.ruling.reply != nil {
		events = io.MultiReader(bytes.NewReader(fmt.Appendf(nil, "event: message\ndata: %s\n\n", x.ruling.reply)), events)
		response.Header.Del("Content-Length")
		response.ContentLength = -1
	}
	response.Body = struct {
		io.Reader
		io.Closer
	}{events, response.Body}
}
