//go:build !unix

package journal

import "os"

// TryLock reports true: this system has no flock.
func TryLock(*os.File) bool { return true }
