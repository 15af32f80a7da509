// Package input reads files within a size limit, as people save them.
package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"github.com/trace-attest/trace/internal/limits"
)

// ErrIrregular is the error for a pipe, device or folder where a file should be.
var ErrIrregular = errors.New("is not a regular file")

var errFolder = errors.New("is a folder; name a file")

// Open opens a file that the user named. It may be a pipe.
func Open(path string) (*os.File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, Named(path, err)
	}
	if info, err := f.Stat(); err == nil && info.IsDir() {
		_ = f.Close()
		return nil, Named(path, errFolder)
	}
	return f, nil
}

// OpenIn opens a file found by name in a folder that someone else filled.
// Only a regular file will do: opening a pipe could block for ever.
func OpenIn(folder fs.FS, name string) (fs.File, error) {
	info, err := fs.Stat(folder, name)
	if err != nil {
		return nil, Named(name, err)
	}
	if !info.Mode().IsRegular() {
		return nil, Named(name, ErrIrregular)
	}
	f, err := folder.Open(name)
	return f, Named(name, err)
}

// Read returns the bytes of a file that the user named. Errors name the file.
func Read(path string, limit int64) ([]byte, error) {
	f, err := Open(path)
	if err != nil {
		return nil, err
	}
	return drain(path, f, limit)
}

// ReadIn is Read for a file that OpenIn accepts.
func ReadIn(folder fs.FS, name string, limit int64) ([]byte, error) {
	f, err := OpenIn(folder, name)
	if err != nil {
		return nil, err
	}
	return drain(name, f, limit)
}

// Load reads a file and parses it. Errors of either step name the file.
func Load[T any](path string, limit int64, parse func([]byte) (T, error)) (T, error) {
	data, err := Read(path, limit)
	if err != nil {
		var none T
		return none, err
	}
	parsed, err := parse(data)
	return parsed, Named(path, err)
}

func drain(name string, f io.ReadCloser, limit int64) ([]byte, error) {
	defer f.Close()
	data, err := ReadAll(f, limit)
	return data, Named(name, err)
}

// ReadAll reads r to its end, or returns a *limits.SizeError. A file past the
// limit is refused unread, and one within it takes only its own size in memory.
func ReadAll(r io.Reader, limit int64) (data []byte, err error) {
	bounded := io.LimitReader(r, limit+1)
	switch size := sizeOf(r); {
	case size > limit:
		return nil, &limits.SizeError{Limit: limit}
	case size > 0:
		buffer := bytes.NewBuffer(make([]byte, 0, size+bytes.MinRead))
		_, err = buffer.ReadFrom(bounded)
		data = buffer.Bytes()
	default:
		data, err = io.ReadAll(bounded)
	}
	if err == nil && int64(len(data)) > limit {
		err = &limits.SizeError{Limit: limit}
	}
	if err != nil {
		return nil, err
	}
	return data, nil
}

// sizeOf returns the size of a regular file, and 0 for any other reader.
func sizeOf(r io.Reader) int64 {
	if file, ok := r.(fs.File); ok {
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			return info.Size()
		}
	}
	return 0
}

// Named puts a file's name before an error, in place of the system call and
// path that package os puts there. It returns nil for nil.
func Named(name string, err error) error {
	if err == nil {
		return nil
	}
	if pathErr, ok := err.(*fs.PathError); ok { //nolint:errorlint // a wrapped one has its context already
		err = pathErr.Err
	}
	return fmt.Errorf("%s: %w", name, err)
}
