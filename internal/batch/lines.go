package batch

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"github.com/trace-attest/trace/internal/limits"
)

// documents yields each line that is not blank, with its number. A line that
// is only "{" begins an indented record, as when files are joined with cat. It
// goes by layout and not by syntax, so a broken record spoils no other. A
// document past the size limit is cut just beyond it.
func documents(r io.Reader, yield func(line int, document []byte) bool) error {
	lines := bufio.NewReaderSize(r, 64*limits.KiB)
	var document []byte
	first, indented := 0, false
	for number := 1; ; number++ {
		if len(document) == 0 {
			first = number
		}
		start := len(document)
		var err error
		document, err = appendLine(document, lines)
		last := errors.Is(err, io.EOF)
		if err != nil && !last {
			return err
		}
		line := bytes.TrimRight(document[start:], " \t\r\n")
		indented = string(line) == "{" || indented && string(line) != "}"
		if indented && !last && !startsObject(lines) {
			continue
		}
		if len(bytes.TrimSpace(document)) > 0 && !yield(first, document) || last {
			return nil
		}
		document, indented = document[:0], false
	}
}

func appendLine(document []byte, lines *bufio.Reader) ([]byte, error) {
	for {
		part, err := lines.ReadSlice('\n')
		document = append(document, part[:min(len(part), limits.Record+1-len(document))]...)
		if !errors.Is(err, bufio.ErrBufferFull) {
			return document, err
		}
	}
}

func startsObject(lines *bufio.Reader) bool {
	next, _ := lines.Peek(1) // an error comes back with the next read
	return string(next) == "{"
}

// oldLineEnds reads a text whose lines end in CR alone. To JSON, both are space.
type oldLineEnds struct{ io.Reader }

func (o oldLineEnds) Read(p []byte) (int, error) {
	n, err := o.Reader.Read(p)
	for i, c := range p[:n] {
		if c == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}
