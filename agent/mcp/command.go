package mcp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"time"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/limits"
)

const (
	// defaultPatience is the default of Stdio.Patience.
	defaultPatience = 3 * time.Second
	// killDelay is the time from SIGTERM to SIGKILL. Clients give us about two
	// seconds, and the record must still be written.
	killDelay = time.Second
)

// ErrServerExited is the error for a server that ended before its client, or badly.
var ErrServerExited = errors.New("the server exited")

// Stdio stands between a client and a server that speaks MCP on standard
// input and output.
type Stdio struct {
	// In and Out are the client's side.
	In  io.Reader
	Out io.Writer
	// Server must not have been started, and its Stdin and Stdout must be nil.
	Server *exec.Cmd
	// Patience is how long the server may go without an answer after the
	// client has left, before it is stopped. The default is 3 seconds.
	Patience time.Duration
	// OnError, if set, hears of refused messages and of stray server output.
	OnError func(error)

	// limit lets tests lower limits.Message.
	limit int
}

// Run relays until the client leaves, the server exits or ctx ends. By then
// the server's whole process group is gone. The caller closes the session.
func (s Stdio) Run(ctx context.Context, session *agent.Session) error {
	server, err := startServer(s.Server)
	if err != nil {
		return fmt.Errorf("starting the server: %w", err)
	}
	defer server.out.Close()
	relaying, stop := context.WithCancel(ctx)
	defer stop()
	r := newRelay(session, s.Out, reporter(s.OnError), cmp.Or(s.limit, limits.Message))
	go r.readClient(relaying, s.In)
	go r.watchClient(relaying, s.In)
	fed, drained := inBackground(func() { r.feedServer(relaying, server.in) }), inBackground(func() { r.readServer(server) })

	stoppedByUs := s.await(ctx, r, server.exited)
	clientLeft := isClosed(r.clientGone)
	stop()
	server.stop()
	// A slow client gets every answer, unless we are told to stop.
	waitFor(ctx, drained)
	waitFor(ctx, fed)
	unanswered := r.guard.pending.dropAll()
	waitFor(ctx, inBackground(func() {
		for _, id := range unanswered {
			r.client.writeLine(errorReply(id, codeInternal, errors.New("the server ended before it answered; the outcome is unknown")))
		}
	}))
	switch {
	case stoppedByUs:
		return nil
	case server.err != nil:
		return fmt.Errorf("%w: %w", ErrServerExited, server.err)
	case len(unanswered) > 0 && !clientLeft:
		return fmt.Errorf("%w with requests unanswered", ErrServerExited)
	}
	return nil
}

// await returns false if the server exits, and true if it is time to stop it.
func (s Stdio) await(ctx context.Context, r *relay, exited <-chan struct{}) bool {
	clientGone := r.clientGone
	var patience <-chan time.Time
	for progress := int64(-1); ; {
		select {
		case <-exited:
			return false
		case <-ctx.Done():
			return true
		case <-clientGone:
			clientGone = nil
		case <-patience:
			if r.progress() == progress {
				return true
			}
		}
		progress, patience = r.progress(), time.After(cmp.Or(s.Patience, defaultPatience))
	}
}

func inBackground(f func()) <-chan struct{} {
	done := make(chan struct{})
	go func() {
		defer close(done)
		f()
	}()
	return done
}

func isClosed(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}

// waitFor waits for done, but only briefly once ctx has ended.
func waitFor(ctx context.Context, done <-chan struct{}) {
	select {
	case <-done:
	case <-ctx.Done():
		waitBriefly(done)
	}
}

func waitBriefly(done <-chan struct{}) {
	select {
	case <-done:
	case <-time.After(killDelay):
	}
}

func reporter(onError func(error)) func(error) {
	if onError == nil {
		return func(error) {}
	}
	return onError
}
