package strictjson

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/trace-attest/trace/internal/text"
)

// Canonical returns the RFC 8785 form of v.
func (v Value) Canonical() ([]byte, error) {
	return v.AppendCanonical(make([]byte, 0, len(v.raw)))
}

// Canonicalized is Canonical for a caller that goes on to read the result.
func (v Value) Canonicalized() (Value, error) {
	canonical, err := v.Canonical()
	return Value{canonical}, err
}

// AppendCanonicalized is AppendCanonical, and also returns what it appended.
func (v Value) AppendCanonicalized(dst []byte) ([]byte, Value, error) {
	out, err := v.AppendCanonical(dst)
	if err != nil {
		return nil, Value{}, err
	}
	return out, Value{out[len(dst):]}, nil
}

// AppendCanonical appends the RFC 8785 form of v. It refuses a number that
// the form would round, since two documents would then share one signature.
func (v Value) AppendCanonical(dst []byte) ([]byte, error) {
	if hasInexact(v.raw) {
		return nil, v.firstInexact()
	}
	return jsontext.AppendFormat(dst, v.raw,
		jsontext.AllowDuplicateNames(true), // Parse has looked already
		jsontext.CanonicalizeRawInts(true),
		jsontext.CanonicalizeRawFloats(true),
		jsontext.ReorderRawObjects(true))
}

// InsertInOrder adds a member with a new ASCII name to an object in RFC 8785
// form, and keeps the form if value is in it too.
func (v Value) InsertInOrder(name string, value Value) Value {
	at := 1 // after the brace; the form has no space to account for
	for later, held := range v.Members() {
		if string(later.TextBytes()) > name {
			member := slices.Concat(Quote(name).raw, []byte(":"), value.raw, []byte(","))
			return Value{slices.Concat(v.raw[:at], member, v.raw[at:])}
		}
		at += len(later.raw) + len(held.raw) + len(":,")
	}
	return v.With(name, value)
}

// hasInexact is the quick pass; firstInexact then finds the place.
func hasInexact(data []byte) bool {
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			i = stringEnd(data, i) - 1
		case c >= '0' && c <= '9':
			end := literalEnd(data, i)
			if !exact(data[i:end]) {
				return true
			}
			i = end - 1
		}
	}
	return false
}

func (v Value) firstInexact() error {
	if v.Kind() == Number && !exact(v.raw) {
		return fmt.Errorf("canonical JSON would round the number %s; write it as a string", text.Shorten(string(v.raw), 40))
	}
	for name, value := range v.Members() {
		if err := value.firstInexact(); err != nil {
			return Within(name.Text(), err)
		}
	}
	for i, element := range v.Elements() {
		if err := element.firstInexact(); err != nil {
			return Within(strconv.Itoa(i), err)
		}
	}
	return nil
}

// exact reports whether a number means the same once it has been read into a
// float64 and written out again in its shortest form.
func exact(number []byte) bool {
	const alwaysExact = 15 // decimal digits that every float64 keeps
	if len(number) <= alwaysExact && !hasExponent(number) {
		return true
	}
	f, err := strconv.ParseFloat(string(number), 64)
	return err == nil && significant(string(number)) == significant(strconv.FormatFloat(f, 'e', -1, 64))
}

func hasExponent(number []byte) bool {
	for _, c := range number {
		if c == 'e' || c == 'E' {
			return true
		}
	}
	return false
}

// significant returns a number's digits without sign, point, exponent or
// outer zeros.
func significant(number string) string {
	mantissa, _, _ := strings.Cut(strings.ToLower(number), "e")
	return strings.Trim(strings.Replace(mantissa, ".", "", 1), "-0")
}
