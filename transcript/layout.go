package transcript

import (
	"errors"
	"fmt"
	"io"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
)

// A layout finds the entries in each of the three kinds of file.
type layout struct {
	stream *strictjson.Stream
	each   func(strictjson.Value) error
	count  int64
}

// readEntries calls each for every entry, and returns an audit bundle's signature.
func readEntries(r io.Reader, each func(strictjson.Value) error) (signature string, err error) {
	l := layout{stream: strictjson.NewStream(r, limits.Entry), each: each}
	switch l.stream.Peek() {
	case strictjson.Array:
		err = l.array()
	case strictjson.Object:
		var bundle bool
		if bundle, signature, err = l.firstObject(); err == nil && !bundle {
			return "", l.lines()
		}
	default:
		if err = l.next(); errors.Is(err, io.EOF) {
			err = fmt.Errorf("%w; write [] for a run without calls", strictjson.ErrEmpty)
		}
	}
	if err != nil {
		return "", err
	}
	if _, err := l.stream.Next(); !errors.Is(err, io.EOF) {
		return "", l.stream.Here(strictjson.ErrTrailing)
	}
	return signature, nil
}

func (l *layout) array() error {
	if err := l.stream.Enter(); err != nil {
		return err
	}
	for l.stream.Peek() != strictjson.Absent {
		if err := l.next(); err != nil {
			return err
		}
	}
	return l.stream.Leave()
}

func (l *layout) lines() error {
	for {
		if err := l.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (l *layout) next() error {
	entry, err := l.stream.Next()
	if err != nil {
		return err
	}
	return l.emit(entry)
}

func (l *layout) emit(entry strictjson.Value) (err error) {
	l.count++
	if entry.Kind() == strictjson.Object {
		err = l.each(entry)
	} else {
		err = shape.Mismatch(entry, "an object")
	}
	if err != nil {
		return l.stream.Here(fmt.Errorf("entry %d: %w", l.count, err))
	}
	return nil
}

// firstObject reads member by member, since the object is either the first of
// many lines or an audit bundle too large to hold.
func (l *layout) firstObject() (bundle bool, signature string, err error) {
	if err := l.stream.Enter(); err != nil {
		return false, "", err
	}
	members, onlyBundleMembers := []byte("{"), true
	for l.stream.Peek() != strictjson.Absent {
		quoted, err := l.stream.Next()
		if err != nil {
			return false, "", err
		}
		name := quoted.Text()
		if name == "entries" && onlyBundleMembers && l.stream.Peek() == strictjson.Array {
			bundle, err = true, l.array()
		} else {
			onlyBundleMembers = onlyBundleMembers && (name == "session_id" || name == "bundle_signature")
			members, err = l.appendMember(members, name)
		}
		if err != nil {
			return false, "", err
		}
	}
	if err := l.stream.Leave(); err != nil {
		return false, "", err
	}
	object, err := strictjson.Parse(append(members, '}'))
	if err == nil && !bundle {
		err = l.emit(object)
	}
	return bundle, object.Get("bundle_signature").Text(), err
}

func (l *layout) appendMember(members []byte, name string) ([]byte, error) {
	value, err := l.stream.Next()
	if err != nil {
		return nil, err
	}
	if len(members) > 1 {
		members = append(members, ',')
	}
	members = fmt.Appendf(members, "%s:%s", strictjson.Quote(name).Bytes(), value.Bytes())
	if len(members) > limits.Entry {
		return nil, l.stream.Here(&limits.SizeError{Limit: limits.Entry})
	}
	return members, nil
}
