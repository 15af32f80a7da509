//go:build unix

package journal

import (
	"errors"
	"os"
	"syscall"
)

// TryLock claims a journal until the file is closed or the process ends. It
// reports false if a running session holds it.
func TryLock(f *os.File) bool {
	// Where the file system has no locks, nothing can be known to hold one.
	return !errors.Is(syscall.Flock(int(f.Fd()), syscall.LOCK_EX|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}
