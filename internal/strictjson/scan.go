package strictjson

import "bytes"

// The functions in this file only find where things end. Whether the text is
// valid is for jsontext to say.

// next returns the first value in the rest of a valid object or array, and
// what follows it. The value is Absent at the closing bracket.
func next(rest []byte) (Value, []byte) {
	start := 0
	for separates(rest[start]) {
		start++
	}
	end := start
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

// tooDeep returns the offset at which data nests past limit, or -1.
func tooDeep(data []byte, limit int) int {
	if bytes.Count(data, []byte("{"))+bytes.Count(data, []byte("[")) <= limit {
		return -1
	}
	depth := 0
	for i := 0; i < len(data); i++ {
		switch data[i] {
		case '"':
			i = stringEnd(data, i) - 1
		case '{', '[':
			if depth++; depth > limit {
				return i
			}
		case '}', ']':
			depth--
		}
	}
	return -1
}
