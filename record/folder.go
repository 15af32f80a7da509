package record

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
)

// Find returns path if it is a file, or else the record in that folder.
func Find(path string) (string, error) {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		return path, input.Named(path, err)
	}
	for _, name := range []string{JSONFile, COSEFile} {
		file := filepath.Join(path, name)
		if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() {
			return file, nil
		}
	}
	return "", fmt.Errorf("%s: found no %s or %s: %w", path, JSONFile, COSEFile, fs.ErrNotExist)
}

// Load opens the record that Find finds.
func Load(path string) (*Record, error) {
	file, err := Find(path)
	if err != nil {
		return nil, err
	}
	return input.Load(file, limits.Record, Open)
}
