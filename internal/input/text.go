package input

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/trace-attest/trace/internal/limits"
)

const utf8Mark = "\xef\xbb\xbf"

var errUTF16 = errors.New("invalid UTF-16; save the file as UTF-8")

// Text returns data as UTF-8 without a byte order mark. It converts UTF-16,
// which Windows PowerShell writes, and leaves anything else for the parser.
func Text(data []byte) ([]byte, error) {
	mark, order := sniff(data)
	if order == nil {
		return data[mark:], nil
	}
	return io.ReadAll(TextReader(bytes.NewReader(data)))
}

// ValidText is Text for a parser that would not say where UTF-8 is invalid.
func ValidText(data []byte) ([]byte, error) {
	data, err := Text(data)
	if err != nil {
		return nil, err
	}
	number := 0
	for line := range bytes.Lines(data) {
		if number++; !utf8.Valid(line) {
			return nil, fmt.Errorf("line %d: invalid UTF-8; save the file as UTF-8", number)
		}
	}
	return data, nil
}

// TextReader is Text for a stream.
func TextReader(r io.Reader) io.Reader {
	buffered := bufio.NewReaderSize(r, limits.KiB) // larger reads pass the buffer by
	head, _ := buffered.Peek(4)                    // a read error comes back with the next read
	mark, order := sniff(head)
	_, _ = buffered.Discard(mark)
	if order == nil {
		return buffered
	}
	return &utf16Reader{source: buffered, order: order}
}

// sniff returns the length of the byte order mark, and the order if the text
// is UTF-16. Without a mark, UTF-16 shows in two leading ASCII characters.
func sniff(head []byte) (mark int, order binary.ByteOrder) {
	switch {
	case bytes.HasPrefix(head, []byte(utf8Mark)):
		return len(utf8Mark), nil
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return 2, binary.LittleEndian
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return 2, binary.BigEndian
	case len(head) < 4:
		return 0, nil
	case head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		return 0, binary.LittleEndian
	case head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		return 0, binary.BigEndian
	}
	return 0, nil
}

// utf16Reader refuses what x/text would replace with U+FFFD: two different
// files must not read as one signed document.
type utf16Reader struct {
	source  *bufio.Reader
	order   binary.ByteOrder
	pending []byte
	err     error
}

func (u *utf16Reader) Read(p []byte) (int, error) {
	for len(u.pending) < len(p) && u.err == nil {
		var r rune
		if r, u.err = u.nextRune(); u.err == nil {
			u.pending = utf8.AppendRune(u.pending, r)
		}
	}
	if len(u.pending) == 0 {
		return 0, u.err
	}
	n := copy(p, u.pending)
	u.pending = append(u.pending[:0], u.pending[n:]...)
	return n, nil
}

func (u *utf16Reader) nextRune() (rune, error) {
	first, err := u.nextUnit()
	if err != nil || !utf16.IsSurrogate(first) {
		return first, err
	}
	second, _ := u.nextUnit() // zero on error, which is no second half
	if r := utf16.DecodeRune(first, second); r != utf8.RuneError {
		return r, nil
	}
	return 0, errUTF16
}

func (u *utf16Reader) nextUnit() (rune, error) {
	unit, err := u.source.Peek(2)
	if len(unit) == 1 && errors.Is(err, io.EOF) {
		return 0, errUTF16
	}
	if err != nil {
		return 0, err
	}
	r := rune(u.order.Uint16(unit))
	_, err = u.source.Discard(2)
	return r, err
}
