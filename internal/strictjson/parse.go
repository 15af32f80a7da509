package strictjson

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/text"
)

const whitespace = " \t\r\n"

// Causes of a syntax error that callers tell apart.
var (
	ErrEmpty    = errors.New("it is empty")
	ErrCut      = errors.New("the JSON ends early; the file may be cut short")
	ErrTrailing = errors.New("more follows the end of the JSON value")
)

// An Error says where in a document something is wrong.
type Error struct {
	Line    int    // from 1; 0 if unknown
	Pointer string // RFC 6901; "" for the document as a whole
	Err     error
}

func (e *Error) Error() string {
	var place []string
	if e.Line > 0 {
		place = append(place, fmt.Sprintf("line %d", e.Line))
	}
	if e.Pointer != "" {
		place = append(place, "at "+text.Line(text.Shorten(e.Pointer, 200)))
	}
	if place == nil {
		return e.Err.Error()
	}
	return strings.Join(place, ", ") + ": " + e.Err.Error()
}

func (e *Error) Unwrap() error { return e.Err }

// Within moves an error about a member or element one step down the document.
func Within(step string, err error) error {
	if err == nil {
		return nil
	}
	pointer := string(jsontext.Pointer("").AppendToken(step))
	if inner, ok := err.(*Error); ok { //nolint:errorlint // only a bare Error has a pointer to extend
		return &Error{Line: inner.Line, Pointer: pointer + inner.Pointer, Err: inner.Err}
	}
	return &Error{Pointer: pointer, Err: err}
}

// ParseFile is Parse for the content of a file, which may be UTF-16 or begin
// with a byte order mark.
func ParseFile(data []byte) (Value, error) {
	data, err := input.Text(data)
	if err != nil {
		return Value{}, err
	}
	return Parse(data)
}

// Parse checks that data is exactly one JSON value.
func Parse(data []byte) (Value, error) { return ParseShallow(data, limits.Depth) }

// ParseShallow is Parse with a lower limit of depth, for a large document that
// is walked before its signature is checked: each level is one more pass.
func ParseShallow(data []byte, depth int) (Value, error) {
	if at, err := checkOutline(data, depth); err != nil {
		return Value{}, &Error{Line: lineAt(data, at), Err: err}
	}
	if jsontext.Value(data).IsValid() {
		return Value{bytes.Trim(data, whitespace)}, nil
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data))
	_, err := decoder.ReadValue()
	switch {
	case err == nil:
		extra := bytes.TrimLeft(data[decoder.InputOffset():], whitespace)
		return Value{}, &Error{Line: lineAt(data, len(data)-len(extra)), Err: ErrTrailing}
	case errors.Is(err, io.EOF):
		return Value{}, ErrEmpty
	}
	return Value{}, syntaxError(err, func(offset int64) int { return lineAt(data, int(offset)) })
}

func lineAt(data []byte, offset int) int {
	return 1 + bytes.Count(data[:max(0, min(offset, len(data)))], []byte("\n"))
}

// syntaxError rewords an error of jsontext for the person who has the file.
func syntaxError(err error, lineOf func(offset int64) int) error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	if !ok {
		return err
	}
	cause := syntax.Err
	switch {
	case errors.Is(cause, io.ErrUnexpectedEOF):
		cause = ErrCut
	case errors.Is(cause, jsontext.ErrDuplicateName):
		cause = fmt.Errorf("duplicate member name %s; keep one", text.Quote(syntax.JSONPointer.LastToken()))
	case strings.Contains(cause.Error(), "invalid UTF-8"):
		cause = errors.New("invalid UTF-8; save the file as UTF-8")
	case strings.Contains(cause.Error(), "exceeded max depth"):
		cause = tooDeep(limits.Depth)
	default:
		cause = fmt.Errorf("not valid JSON: %w", cause)
	}
	return &Error{Line: lineOf(syntax.ByteOffset), Pointer: string(syntax.JSONPointer), Err: cause}
}
