package strictjson

import (
	"encoding"
	"errors"
	"fmt"
	"reflect"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/trace-attest/trace/internal/text"
)

// Decode fills the struct that into points to. Names match exactly, and
// members that the struct lacks are ignored.
func (v Value) Decode(into any) error {
	// Parse has looked for duplicates already.
	return meaningError(json.Unmarshal(v.raw, into, jsontext.AllowDuplicateNames(true)))
}

// DecodeClosed is Decode, but a member that the struct lacks is an error.
func (v Value) DecodeClosed(into any) error {
	return meaningError(json.Unmarshal(v.raw, into, json.RejectUnknownMembers(true)))
}

// Marshal encodes a Go value, with map keys in order. Struct tags follow
// encoding/json/v2: "omitzero" leaves a zero field out.
func Marshal(from any) (Value, error) {
	raw, err := json.Marshal(from, json.Deterministic(true))
	if err != nil {
		return Value{}, meaningError(err) // raw is cut short, and no Value
	}
	return Value{raw}, nil
}

// MarshalLossy is Marshal for output that nobody signs. It writes invalid
// UTF-8, as in a file's name, as U+FFFD instead of failing.
func MarshalLossy(from any) ([]byte, error) {
	return json.Marshal(from, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
}

// Indented returns v laid out for people, with a final newline.
func (v Value) Indented() []byte {
	out, _ := jsontext.AppendFormat(nil, v.raw, jsontext.WithIndent("  ")) // valid, as every Value is
	return append(out, '\n')
}

// MarshalJSON lets a Value be a field of a struct.
func (v Value) MarshalJSON() ([]byte, error) {
	if !v.Exists() {
		return []byte("null"), nil
	}
	return v.raw, nil
}

// UnmarshalJSON lets a Value be a field of a struct. It copies data.
func (v *Value) UnmarshalJSON(data []byte) (err error) {
	*v, err = Parse(append([]byte(nil), data...))
	return err
}

func meaningError(err error) error {
	semantic, ok := errors.AsType[*json.SemanticError](err)
	if !ok {
		return syntaxError(err, func(int64) int { return 0 })
	}
	cause := semantic.Err
	switch {
	case errors.Is(cause, json.ErrUnknownName):
		cause = errors.New("unknown member; check its spelling and case")
	case cause == nil && semantic.GoType != nil && semantic.JSONKind != 0:
		cause = fmt.Errorf("found %s, want %s", kindOf(byte(semantic.JSONKind)), kindFor(semantic.GoType))
	case semantic.JSONKind == '0' && semantic.GoType != nil:
		cause = fmt.Errorf("found %s, want a number that fits %s", text.Shorten(string(semantic.JSONValue), 40), semantic.GoType.Kind())
	case cause == nil:
		return err
	}
	return &Error{Pointer: string(semantic.JSONPointer), Err: cause}
}

func kindFor(t reflect.Type) Kind {
	switch kind := t.Kind(); {
	case kind == reflect.String, reflect.PointerTo(t).Implements(reflect.TypeFor[encoding.TextUnmarshaler]()):
		return String
	case kind == reflect.Bool:
		return Bool
	case kind == reflect.Struct, kind == reflect.Map:
		return Object
	case kind == reflect.Slice, kind == reflect.Array:
		if t.Elem().Kind() == reflect.Uint8 {
			return String
		}
		return Array
	}
	return Number
}
