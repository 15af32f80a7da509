//go:build !unix

package batch

import "os"

func open(path string) (*os.File, error) { return os.Open(path) }
