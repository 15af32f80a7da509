package input

import (
	"io"
	"io/fs"

	"github.com/trace-attest/trace/internal/limits"
)

// ReadLargeIn is ReadIn for a file that may take many megabytes. It refuses one
// past the limit unread, and allocates no more than the file's size.
func ReadLargeIn(folder fs.FS, name string, limit int64) ([]byte, error) {
	f, err := OpenIn(folder, name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, Named(name, err)
	}
	if info.Size() > limit {
		return nil, Named(name, &limits.SizeError{Limit: limit})
	}
	data := make([]byte, info.Size())
	_, err = io.ReadFull(f, data)
	return data, Named(name, err)
}
