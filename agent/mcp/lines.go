package mcp

import (
	"bufio"
	"bytes"
	"errors"
	"io"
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

// next returns a line of its own memory, with its line end if it has one. Of
// a line past the limit it returns the start, and whole is false: call rest.
func (r lineReader) next() (line []byte, whole bool, err error) {
	var chunks [][]byte // joined once, since a growing slice would need the memory twice over
	for size := 0; ; {
		chunk, err := r.ReadSlice('\n')
		chunks = append(chunks, bytes.Clone(chunk))
		size += len(chunk)
		more := errors.Is(err, bufio.ErrBufferFull)
		if more && size <= r.limit {
			continue
		}
		if size > 0 {
			err = nil // it comes back with the next read
		}
		if len(chunks) == 1 {
			return chunks[0], !more, err
		}
		return bytes.Join(chunks, nil), !more, err
	}
}

// rest passes what is left of a line to use, piece by piece.
func (r lineReader) rest(use func([]byte)) {
	for err := bufio.ErrBufferFull; errors.Is(err, bufio.ErrBufferFull); {
		var chunk []byte
		chunk, err = r.ReadSlice('\n')
		use(chunk)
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
func (w *lineWriter) relayLong(start []byte, from lineReader) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.write(start)
	from.rest(w.write)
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
