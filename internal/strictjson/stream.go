package strictjson

import (
	"bytes"
	"errors"
	"io"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
)

// A Stream reads a file of any length one value at a time: JSON Lines, or the
// inside of an array or object after Enter.
type Stream struct {
	decoder *jsontext.Decoder
	source  *meter
}

// NewStream reads r, which may be UTF-16 or begin with a byte order mark.
// No one value may be larger than limit.
func NewStream(r io.Reader, limit int64) *Stream {
	source := &meter{reader: input.TextReader(r), limit: limit}
	return &Stream{decoder: jsontext.NewDecoder(source), source: source}
}

// Peek returns the kind of the next value. It returns Absent at the end of the
// file, array or object, and before an error, which Next or Leave then report.
func (s *Stream) Peek() Kind {
	s.source.mark = s.decoder.InputOffset()
	switch kind := s.decoder.PeekKind(); kind {
	case 0, ']', '}':
		return Absent
	default:
		return kindOf(byte(kind))
	}
}

// Next returns the next value, or inside an object the next name or value.
// It is good until the next call. At the end of the file the error is io.EOF.
func (s *Stream) Next() (Value, error) {
	s.source.mark = s.decoder.InputOffset()
	raw, err := s.decoder.ReadValue()
	switch {
	case err != nil:
		return Value{}, s.locate(s.repoint(err))
	case int64(len(raw)) > s.source.limit:
		return Value{}, s.Here(&limits.SizeError{Limit: s.source.limit})
	}
	if _, err := checkOutline(raw, limits.Depth); err != nil {
		return Value{}, s.Here(err)
	}
	return Value{raw}, nil
}

// Enter steps into the array or object that Peek announced.
func (s *Stream) Enter() error { return s.bracket() }

// Leave steps out of an array or object, once Peek has returned Absent.
func (s *Stream) Leave() error { return s.bracket() }

func (s *Stream) bracket() error {
	_, err := s.decoder.ReadToken()
	return s.locate(err)
}

// Here adds the line on which the last value ended to an error about it.
func (s *Stream) Here(err error) error {
	return &Error{Line: s.lineOf(s.decoder.InputOffset()), Err: err}
}

func (s *Stream) locate(err error) error {
	if size, ok := errors.AsType[*limits.SizeError](err); ok {
		return s.Here(size)
	}
	if s.source.err != nil && errors.Is(err, s.source.err) {
		return s.source.err // without the decoder's wrapping
	}
	return syntaxError(err, s.lineOf)
}

// repoint mends an error's pointer. The decoder builds it from names in its
// buffer, which may have moved in the middle of the value.
func (s *Stream) repoint(err error) error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok {
		return err
	}
	outer := slices.Collect(syntax.JSONPointer.Tokens())
	syntax.JSONPointer = ""
	for _, token := range outer[:min(len(outer), s.decoder.StackDepth())] {
		syntax.JSONPointer = syntax.JSONPointer.AppendToken(token)
	}
	value := bytes.TrimLeft(s.decoder.UnreadBuffer(), whitespace+",:")
	_, again := jsontext.NewDecoder(bytes.NewBuffer(value)).ReadValue()
	if inner, ok := errors.AsType[*jsontext.SyntacticError](again); ok {
		syntax.JSONPointer += inner.JSONPointer
	}
	return syntax
}

func (s *Stream) lineOf(offset int64) int {
	unread := s.decoder.UnreadBuffer()
	before := lineAt(unread, int(offset-s.decoder.InputOffset()))
	return s.source.newlines - bytes.Count(unread, []byte("\n")) + before
}

// A meter counts lines, and stops the decoder from buffering without end.
type meter struct {
	reader      io.Reader
	limit       int64
	mark, total int64 // where the current value began, and how much was read
	newlines    int
	err         error
}

func (m *meter) Read(p []byte) (int, error) {
	if m.total-m.mark > m.limit+limits.KiB { // room for the space before a value
		return 0, &limits.SizeError{Limit: m.limit}
	}
	n, err := m.reader.Read(p)
	m.total += int64(n)
	m.newlines += bytes.Count(p[:n], []byte("\n"))
	m.err = err
	return n, err
}
