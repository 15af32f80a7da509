package mcp

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/trace-attest/trace/agent"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
)

// queueLength bounds the lines that wait for the server, and so the calls that
// share one sync.
const queueLength = 256

// A relay carries lines between a client and a server.
type relay struct {
	guard  guard
	client *lineWriter
	limit  int
	// queue lets us see the client leave while the server takes no input.
	// budget bounds the bytes in it.
	queue  chan clientLine
	budget *semaphore.Weighted
	// clientGone is closed at the end of input, or when output fails.
	clientGone chan struct{}
	leave      func()
	forwarded  atomic.Int64
}

type clientLine struct {
	raw     []byte
	tooLong bool
}

func newRelay(session *agent.Session, out io.Writer, report func(error), limit int) *relay {
	r := &relay{limit: limit, queue: make(chan clientLine, queueLength), budget: semaphore.NewWeighted(int64(limit)), clientGone: make(chan struct{})}
	r.guard = guard{session: func() (*agent.Session, error) { return session, nil }, report: report}
	r.leave = sync.OnceFunc(func() { close(r.clientGone) })
	r.client = &lineWriter{w: out, broken: r.leave}
	return r
}

func (r *relay) readClient(ctx context.Context, in io.Reader) {
	defer close(r.queue)
	defer r.leave()
	for lines := newLineReader(in, r.limit); ; {
		raw, long, err := lines.next()
		if err != nil {
			return
		}
		line := clientLine{raw, long != nil}
		if line.tooLong {
			line.raw = bothEnds(long)
		}
		if r.budget.Acquire(ctx, r.cost(line)) != nil {
			return
		}
		select {
		case r.queue <- line:
		case <-ctx.Done():
			return
		}
	}
}

// watchClient sees the client leave even while the queue is full, and the end
// of its input is out of readClient's reach.
func (r *relay) watchClient(ctx context.Context, in io.Reader) {
	file, ok := in.(*os.File)
	for ticks := time.Tick(killDelay / 2); ok; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			if hungUp(file) {
				r.leave()
				return
			}
		}
	}
}

func (r *relay) cost(line clientLine) int64 { return int64(min(len(line.raw), r.limit)) }

// bothEnds skips a line that is too long, and keeps the places where its id may be.
func bothEnds(line iter.Seq[[]byte]) []byte {
	const keep = limits.KiB
	var head, tail []byte
	for piece := range line {
		head = append(head, piece[:min(keep-len(head), len(piece))]...)
		tail = slices.Concat(tail, piece[max(0, len(piece)-keep):])
		tail = tail[max(0, len(tail)-keep):]
	}
	return slices.Concat(head, []byte{0}, tail)
}

// feedServer forwards what the guard admits, in the order it came.
func (r *relay) feedServer(ctx context.Context, server io.WriteCloser) {
	defer server.Close()
	for {
		var lines []clientLine
		select {
		case line, open := <-r.queue:
			if !open {
				return
			}
			lines = append(lines, line)
		case <-ctx.Done():
			return
		}
		for range len(r.queue) {
			lines = append(lines, <-r.queue)
		}
		if r.pass(ctx, lines, server) != nil {
			return
		}
	}
}

func (r *relay) pass(ctx context.Context, lines []clientLine, server io.Writer) error {
	var packets []packet
	for _, line := range lines {
		defer r.budget.Release(r.cost(line))
		if len(bytes.TrimSpace(line.raw)) == 0 {
			continue
		}
		if p, err := r.parse(line); err != nil {
			r.client.writeLine(r.guard.refuse(line.raw, codeInvalidRequest, err))
		} else {
			packets = append(packets, p)
		}
	}
	for _, ruling := range r.guard.admit(ctx, packets) {
		if ruling.reply != nil {
			r.client.writeLine(ruling.reply)
		}
		if ruling.forward != nil {
			if _, err := server.Write(terminated(ruling.forward)); err != nil {
				return err
			}
		}
		r.forwarded.Add(1)
	}
	return nil
}

func (r *relay) parse(line clientLine) (packet, error) {
	if line.tooLong {
		return packet{}, fmt.Errorf("it is %w", &limits.SizeError{Limit: int64(r.limit)})
	}
	// To a server that reads text as Python does, this would be several lines.
	if bytes.ContainsRune(bytes.TrimRight(line.raw, "\r\n"), '\r') {
		return packet{}, errors.New("it holds a carriage return, where a server could end the line")
	}
	return parsePacket(line.raw)
}

func (r *relay) readServer(server io.Reader) {
	for lines := newLineReader(server, r.limit); ; {
		line, long, err := lines.next()
		switch {
		case err != nil:
			return
		case long != nil:
			r.guard.report(fmt.Errorf("a message from the server is %w; it is passed on, but not recorded", &limits.SizeError{Limit: int64(r.limit)}))
			r.client.relayLong(long)
		case r.guard.observe(line):
			r.client.writeLine(line)
		case len(bytes.TrimSpace(line)) > 0:
			// A banner would break many clients' parsers.
			r.guard.report(fmt.Errorf("the server printed: %s", text.Shorten(string(bytes.TrimSpace(line)), limits.KiB)))
		}
	}
}

// progress grows for as long as requests go out or answers come back.
func (r *relay) progress() int64 { return r.forwarded.Load() + r.guard.pending.answers() }
