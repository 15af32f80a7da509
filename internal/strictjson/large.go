package strictjson

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf16"

	"github.com/trace-attest/trace/internal/limits"
)

// This file is for a large object whose bulk lies in lists. Finding duplicate
// names and sorting members take many times an object's size in memory, so
// both are done to one small piece at a time: a member, or an element of a
// member that is a list.

// ParseLarge is ParseFile for an object of at most members members, in which
// no piece is larger than piece bytes.
func ParseLarge(data []byte, members int, piece int64) (Value, error) {
	if int64(len(data)) > piece {
		if err := checkPieces(NewStream(bytes.NewReader(data), piece), members); err != nil {
			return Value{}, err
		}
	}
	return ParseFile(data)
}

func checkPieces(s *Stream, members int) error {
	if s.Peek() != Object {
		_, err := s.Next()
		return err
	}
	if err := s.Enter(); err != nil {
		return err
	}
	for n := 0; s.Peek() != Absent; n++ {
		if n == members {
			return s.Here(fmt.Errorf("more members than the limit of %d", members))
		}
		if _, err := s.Next(); err != nil {
			return err
		}
		if err := skipPieces(s); err != nil {
			return err
		}
	}
	return s.Leave()
}

func skipPieces(s *Stream) error {
	if s.Peek() != Array {
		_, err := s.Next()
		return err
	}
	err := s.Enter()
	for err == nil && s.Peek() != Absent {
		_, err = s.Next()
	}
	if err != nil {
		return err
	}
	return s.Leave()
}

// CanonicalLarge returns the RFC 8785 form of an object from ParseLarge, less
// one member. The form can be longer than the object, so it has a limit.
func (v Value) CanonicalLarge(without string, limit int) (out []byte, err error) {
	type member struct {
		order       []uint16
		name, value Value
	}
	var members []member
	for name, value := range v.Members() {
		if !name.Is(without) {
			members = append(members, member{utf16.Encode([]rune(name.Text())), name, value})
		}
	}
	slices.SortFunc(members, func(a, b member) int { return slices.Compare(a.order, b.order) })
	out = append(make([]byte, 0, len(v.raw)), '{')
	for i, m := range members {
		if i > 0 {
			out = append(out, ',')
		}
		out = append(append(out, Quote(m.name.Text()).raw...), ':')
		if out, err = m.value.appendPieces(out, limit); err != nil {
			return nil, Within(m.name.Text(), err)
		}
	}
	return append(out, '}'), nil
}

func (v Value) appendPieces(out []byte, limit int) (_ []byte, err error) {
	if v.Kind() != Array {
		return v.AppendCanonical(out)
	}
	out = append(out, '[')
	for i, element := range v.Elements() {
		if i > 0 {
			out = append(out, ',')
		}
		if out, err = element.AppendCanonical(out); err != nil {
			return nil, Within(strconv.Itoa(i), err)
		}
		if len(out) > limit {
			return nil, fmt.Errorf("its canonical form is %w", &limits.SizeError{Limit: int64(limit)})
		}
	}
	return append(out, ']'), nil
}
