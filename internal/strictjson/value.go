// Package strictjson is the project's one JSON reader. It refuses whatever
// two parsers could read differently (duplicate names, invalid UTF-8, trailing
// data), matches names exactly, and writes the two canonical forms in use:
// RFC 8785 and Python's sorted-key JSON.
package strictjson

import (
	"bytes"
	"iter"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"
)

// A Value is JSON text that is known to be valid, so that walking it cannot
// fail. It shares the bytes it was parsed from. The zero Value is Absent, and
// every method accepts it.
type Value struct{ raw []byte }

// Kind is the type of a Value, in the words that messages use.
type Kind string

// The kinds of Value.
const (
	Absent Kind = "nothing"
	Null   Kind = "null"
	Bool   Kind = "true or false"
	Number Kind = "a number"
	String Kind = "a string"
	Array  Kind = "a list"
	Object Kind = "an object"
)

// Kind returns the type of v.
func (v Value) Kind() Kind {
	if len(v.raw) == 0 {
		return Absent
	}
	return kindOf(v.raw[0])
}

func kindOf(first byte) Kind {
	switch first {
	case '{':
		return Object
	case '[':
		return Array
	case '"':
		return String
	case 'n':
		return Null
	case 't', 'f':
		return Bool
	}
	return Number
}

// Exists reports whether v is any value at all, null included.
func (v Value) Exists() bool { return len(v.raw) > 0 }

// Bytes returns v as it was written.
func (v Value) Bytes() []byte { return v.raw }

// Text returns the content of a string, and "" for any other kind.
func (v Value) Text() string { return string(v.TextBytes()) }

// TextBytes is Text without a copy, where the string has no escapes.
func (v Value) TextBytes() []byte {
	if v.Kind() != String {
		return nil
	}
	if bytes.IndexByte(v.raw, '\\') < 0 {
		return v.raw[1 : len(v.raw)-1]
	}
	unquoted, _ := jsontext.AppendUnquote(nil, v.raw) // valid, as every Value is
	return unquoted
}

// Is reports whether v is the string s.
func (v Value) Is(s string) bool { return v.Kind() == String && string(v.TextBytes()) == s }

// True reports whether v is the literal true.
func (v Value) True() bool { return len(v.raw) > 0 && v.raw[0] == 't' }

// Int returns the value of a whole number. As in JSON Schema, 1.0 is one.
func (v Value) Int() (n int64, ok bool) {
	if v.Kind() != Number {
		return 0, false
	}
	if n, err := strconv.ParseInt(string(v.raw), 10, 64); err == nil {
		return n, true
	}
	f, _ := strconv.ParseFloat(string(v.raw), 64)
	if f < -(1<<53) || f > 1<<53 || f != float64(int64(f)) || !exact(v.raw) {
		return 0, false
	}
	return int64(f), true
}

// Members yields the names and values of an object, in the order written.
// A name is a Value of kind String.
func (v Value) Members() iter.Seq2[Value, Value] {
	return func(yield func(Value, Value) bool) {
		if v.Kind() != Object {
			return
		}
		for rest := v.raw[1:]; ; {
			var name, value Value
			if name, rest = next(rest); !name.Exists() {
				return
			}
			if value, rest = next(rest); !yield(name, value) {
				return
			}
		}
	}
}

// Elements yields the indexes and values of an array.
func (v Value) Elements() iter.Seq2[int, Value] {
	return func(yield func(int, Value) bool) {
		if v.Kind() != Array {
			return
		}
		for i, rest := 0, v.raw[1:]; ; i++ {
			var element Value
			if element, rest = next(rest); !element.Exists() || !yield(i, element) {
				return
			}
		}
	}
}

// Get follows member names down from v. The result is Absent if one is missing.
func (v Value) Get(path ...string) Value {
	for _, want := range path {
		parent := v
		v = Value{}
		for name, value := range parent.Members() {
			if name.Is(want) {
				v = value
				break
			}
		}
	}
	return v
}

// Without returns an object less the named members.
func (v Value) Without(names ...string) Value {
	return v.filter(func(name, _ Value) bool { return !slices.ContainsFunc(names, name.Is) })
}

// Cut is Without and Get in one pass.
func (v Value) Cut(name string) (rest, member Value) {
	rest = v.filter(func(candidate, value Value) bool {
		found := candidate.Is(name)
		if found {
			member = value
		}
		return !found
	})
	return rest, member
}

// Only returns an object with no members but the named ones.
func (v Value) Only(names ...string) Value {
	return v.filter(func(name, _ Value) bool { return slices.ContainsFunc(names, name.Is) })
}

// With returns an object in which name has the given value.
func (v Value) With(name string, value Value) Value {
	out := v.Without(name).raw
	if v.Kind() != Object || !value.Exists() {
		return Value{out}
	}
	return Value{append(appendMember(out[:len(out)-1], Quote(name), value), '}')}
}

func (v Value) filter(keep func(name, value Value) bool) Value {
	if v.Kind() != Object {
		return v
	}
	out := append(make([]byte, 0, len(v.raw)), '{')
	for name, value := range v.Members() {
		if keep(name, value) {
			out = appendMember(out, name, value)
		}
	}
	return Value{append(out, '}')}
}

func appendMember(object []byte, name, value Value) []byte {
	if len(object) > 1 {
		object = append(object, ',')
	}
	return append(append(append(object, name.raw...), ':'), value.raw...)
}

// Quote returns s as a JSON string. Invalid UTF-8 becomes U+FFFD.
func Quote(s string) Value {
	quoted, _ := jsontext.AppendQuote(nil, s)
	return Value{quoted}
}
