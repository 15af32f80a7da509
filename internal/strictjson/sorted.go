package strictjson

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
)

// Sorted returns v as Python writes it with json.dumps(sort_keys=True,
// separators=(",", ":")). It differs from RFC 8785: names sort by code point,
// all outside ASCII is escaped, integers keep every digit, and 1.0 stays 1.0.
// cMCP, the anchor format and OpenTrust sign this form.
func (v Value) Sorted() []byte { return v.AppendSorted(make([]byte, 0, len(v.raw))) }

// SortedFromCanonical is Sorted for a value in RFC 8785 form. The two forms
// are the same for ASCII without fractions, which saves the work.
func (v Value) SortedFromCanonical() []byte {
	for i := 0; i < len(v.raw); i++ {
		switch v.raw[i] {
		case '.', '+', '-': // in a number, since strings are skipped
			return v.Sorted()
		case '"':
			end := stringEnd(v.raw, i)
			if slices.Max(v.raw[i:end]) > '~' {
				return v.Sorted()
			}
			i = end - 1
		}
	}
	return v.raw
}

// AppendSorted appends the form that Sorted returns.
func (v Value) AppendSorted(dst []byte) []byte {
	switch v.Kind() {
	case Object:
		return v.appendSortedObject(dst)
	case Array:
		dst = append(dst, '[')
		for i, element := range v.Elements() {
			if i > 0 {
				dst = append(dst, ',')
			}
			dst = element.AppendSorted(dst)
		}
		return append(dst, ']')
	case String:
		return v.appendASCII(dst)
	case Number:
		return appendPythonNumber(dst, v.raw)
	default:
		return append(dst, v.raw...)
	}
}

func (v Value) appendSortedObject(dst []byte) []byte {
	type member struct {
		key         []byte
		name, value Value
	}
	members := make([]member, 0, 24)
	for name, value := range v.Members() {
		members = append(members, member{name.TextBytes(), name, value})
	}
	// UTF-8 sorts as code points do.
	slices.SortFunc(members, func(a, b member) int { return bytes.Compare(a.key, b.key) })
	dst = append(dst, '{')
	for i, m := range members {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = m.value.AppendSorted(append(m.name.appendASCII(dst), ':'))
	}
	return append(dst, '}')
}

func (v Value) appendASCII(dst []byte) []byte {
	if !slices.ContainsFunc(v.raw, func(c byte) bool { return c == '\\' || c > '~' }) {
		return append(dst, v.raw...)
	}
	const escaped, letters = "\"\\\b\f\n\r\t", `"\bfnrt`
	dst = append(dst, '"')
	for _, r := range v.Text() {
		if i := strings.IndexRune(escaped, r); i >= 0 {
			dst = append(dst, '\\', letters[i])
		} else if r >= ' ' && r <= '~' {
			dst = append(dst, byte(r))
		} else {
			for _, unit := range utf16.AppendRune(nil, r) {
				dst = fmt.Appendf(dst, `\u%04x`, unit)
			}
		}
	}
	return append(dst, '"')
}

func appendPythonNumber(dst, number []byte) []byte {
	if !bytes.ContainsAny(number, ".eE") {
		if string(number) == "-0" {
			return append(dst, '0')
		}
		return append(dst, number...)
	}
	f, _ := strconv.ParseFloat(string(number), 64) // too large reads as infinity, as in Python
	switch size := math.Abs(f); {
	case math.IsInf(f, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(f, -1):
		return append(dst, "-Infinity"...)
	case size != 0 && (size < 1e-4 || size >= 1e16):
		return strconv.AppendFloat(dst, f, 'e', -1, 64)
	case f == math.Trunc(f):
		return strconv.AppendFloat(dst, f, 'f', 1, 64)
	}
	return strconv.AppendFloat(dst, f, 'f', -1, 64)
}
