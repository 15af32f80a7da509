package mcp

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"iter"
	"sync"

	"github.com/trace-attest/trace/internal/limits"
)

// A lineReader reads lines of any length, and holds no more than the limit.
type lineReader struct {
	*bufio.Reader
	limit int
}

func newLineReader(r io.Reader, limit int) lineReader {
	return lineReader{bufio.NewReaderSize(r, 64*limits.KiB), limit}
}

// next returns a line in memory of its own, with its line end if it has one.
// A line past the limit comes as long instead, which must be run to its end.
func (r lineReader) next() (line []byte, long iter.Seq[[]byte], err error) {
	var chunks [][]byte // joined once, since a growing slice would need the memory twice over
	for size := 0; ; {
		chunk, err := r.ReadSlice('\n')
		chunks, size = append(chunks, bytes.Clone(chunk)), size+len(chunk)
		more := errors.Is(err, bufio.ErrBufferFull)
		switch {
		case size > r.limit+len("\r\n"):
			return nil, r.pieces(chunks, more), nil
		case size == 0:
			return nil, nil, err
		case more:
		case len(chunks) == 1:
			return chunks[0], nil, nil // an error comes back with the next read
		default:
			return bytes.Join(chunks, nil), nil, nil
		}
	}
}

// pieces yields what was read of a line, and then the rest of it.
func (r lineReader) pieces(held [][]byte, more bool) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for _, chunk := range held {
			if !yield(chunk) {
				return
			}
		}
		for more {
			chunk, err := r.ReadSlice('\n')
			more = yield(chunk) && errors.Is(err, bufio.ErrBufferFull)
		}
	}
}

// A lineWriter keeps the lines of several goroutines apart. After a failure it
// discards, so that results are still recorded once the client has gone.
type lineWriter struct {
	mu     sync.Mutex
	w      io.Writer
	broken func()
	failed bool
}

// writeLine writes a line, and gives it an end if it has none.
func (w *lineWriter) writeLine(line []byte) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.write(terminated(line))
}

// relayLong passes on a line that is too long to hold.
func (w *lineWriter) relayLong(line iter.Seq[[]byte]) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for piece := range line {
		w.write(piece)
	}
}

func (w *lineWriter) write(data []byte) {
	if w.failed {
		return
	}
	if _, err := w.w.Write(data); err != nil {
		w.failed = true
		w.broken()
	}
}

func terminated(line []byte) []byte {
	if bytes.HasSuffix(line, []byte("\n")) {
		return line
	}
	return append(line, '\n')
}
