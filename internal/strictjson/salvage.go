package strictjson

import (
	"bytes"
	"iter"
	"slices"

	"github.com/go-json-experiment/json/jsontext"
)

// The functions here make what they can of text that Parse refused. Use them
// to address an error or to note an answer, never to let anything through.

func laxDecoder(data []byte, opening jsontext.Kind) (*jsontext.Decoder, bool) {
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	token, err := decoder.ReadToken()
	return decoder, err == nil && token.Kind() == opening
}

// Salvage returns the named members of an object. Of a member that is itself
// unreadable, it returns the named members in turn, or else an empty object.
func Salvage(data []byte, names ...string) Value { return salvage(data, names, true) }

func salvage(data []byte, names []string, outermost bool) Value {
	found := Value{[]byte("{}")}
	for decoder, more := laxDecoder(data, '{'); more; {
		token, err := decoder.ReadToken()
		if err != nil || token.Kind() != '"' {
			break
		}
		name := token.String()
		raw, err := decoder.ReadValue()
		if more = err == nil; !slices.Contains(names, name) {
			continue
		}
		value, err := Parse(raw)
		if err != nil {
			if !outermost {
				raw = nil
			}
			value = salvage(raw, names, false)
		}
		found = found.With(name, value)
	}
	return found
}

// SalvageElements yields the text of an array's elements.
func SalvageElements(data []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for decoder, more := laxDecoder(data, '['); more; {
			raw, err := decoder.ReadValue()
			more = err == nil && yield(raw)
		}
	}
}
