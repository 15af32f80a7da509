//go:build unix

package batch

import (
	"os"
	"syscall"
)

// open is os.Open without its try at polling the file, which always fails for a
// file on disk and takes more system calls than reading a record does.
func open(path string) (*os.File, error) {
	fd, err := syscall.Open(path, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	if err != nil {
		return os.Open(path) // for its retries and its form of the error
	}
	return os.NewFile(uintptr(fd), path), nil
}
