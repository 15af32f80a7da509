package strictjson

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// Salvage returns the named members of an object that Parse refused, as far as
// they can be made out. One that is itself unreadable comes back as null. Use
// it to address an error, never to decide anything.
func Salvage(data []byte, names ...string) Value {
	found := Value{[]byte("{}")}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(data), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	if token, err := decoder.ReadToken(); err != nil || token.Kind() != '{' {
		return found
	}
	for {
		token, err := decoder.ReadToken()
		if err != nil || token.Kind() != '"' {
			return found
		}
		name := token.String()
		raw, _ := decoder.ReadValue() // an error comes back with the next name
		for _, wanted := range names {
			if name != wanted {
				continue
			}
			value, err := Parse(raw)
			if err != nil {
				value = Value{[]byte("null")}
			}
			found = found.With(name, value)
		}
		if raw == nil {
			return found
		}
	}
}
