package strictjson

import (
	"bytes"
	"fmt"

	"github.com/trace-attest/trace/internal/limits"
)

// The functions in this file only find where things end. Whether the text is
// valid is for jsontext to say.

// next returns the first value in the rest of a valid object or array, and
// what follows it. The value is Absent at the closing bracket.
func next(rest []byte) (Value, []byte) {
	start := 0
	for separates(rest[start]) {
		start++
	}
	var end int
	switch rest[start] {
	case '}', ']':
		return Value{}, nil
	case '"':
		end = stringEnd(rest, start)
	case '{', '[':
		end = containerEnd(rest, start)
	default:
		end = literalEnd(rest, start)
	}
	return Value{rest[start:end:end]}, rest[end:]
}

func separates(c byte) bool { return c <= ' ' || c == ',' || c == ':' }

// stringEnd returns the index after the string that starts at data[start].
func stringEnd(data []byte, start int) int {
	for i := start + 1; ; i++ {
		quote := bytes.IndexByte(data[i:], '"')
		if quote < 0 {
			return len(data)
		}
		i += quote
		backslashes := 0
		for data[i-1-backslashes] == '\\' {
			backslashes++
		}
		if backslashes%2 == 0 {
			return i + 1
		}
	}
}

func literalEnd(data []byte, i int) int {
	for i < len(data) && !separates(data[i]) && data[i] != '}' && data[i] != ']' {
		i++
	}
	return i
}

func containerEnd(data []byte, i int) int {
	for depth := 0; ; i++ {
		switch data[i] {
		case '"':
			i = stringEnd(data, i) - 1
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
}

// checkOutline returns an error, and its offset, if data nests deeper than
// depth or has too many members open at once. Finding duplicate names and
// sorting them take many times their size in memory.
func checkOutline(data []byte, depth int) (offset int, err error) {
	if len(data) <= limits.Members && bytes.Count(data, []byte("{"))+bytes.Count(data, []byte("[")) <= depth {
		return 0, nil
	}
	members, outer := 0, make([]int, 0, limits.Depth+1)
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			i = stringEnd(data, i) - 1
		case ':':
			if members++; members > limits.Members {
				return i, fmt.Errorf("an object has more than the limit of %d members", limits.Members)
			}
		case '{', '[':
			if outer = append(outer, members); len(outer) > depth {
				return i, tooDeep(depth)
			}
		case '}', ']':
			if last := len(outer) - 1; last >= 0 {
				members, outer = outer[last], outer[:last]
			}
		}
	}
	return 0, nil
}

func tooDeep(depth int) error { return fmt.Errorf("nested deeper than the limit of %d levels", depth) }

// Size returns about how many values v holds, at any depth.
func (v Value) Size() (values int) {
	for i := 0; i < len(v.raw); i++ {
		switch v.raw[i] {
		case '"':
			i = stringEnd(v.raw, i) - 1
		case ',', '{', '[':
			values++
		}
	}
	return values
}
