// Package output writes files that appear whole or not at all.
package output

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"

	"github.com/trace-attest/trace/internal/input"
)

// File modes.
const (
	Shared  fs.FileMode = 0o644
	Private fs.FileMode = 0o600
)

// A Batch is a set of new files that appear together, in the order they were
// added. The zero value is ready; defer Discard.
type Batch struct{ files []staged }

type staged struct{ temporary, path string }

// Add stages data for path, which must not exist yet.
func (b *Batch) Add(path string, mode fs.FileMode, data []byte) error {
	return b.Stream(path, mode, writing(data))
}

// Stream stages what write produces for path, which must not exist yet.
func (b *Batch) Stream(path string, mode fs.FileMode, write func(io.Writer) error) error {
	if err := Vacant(path); err != nil {
		return err
	}
	temporary, err := stage(path, mode, write)
	if err == nil {
		b.files = append(b.files, staged{temporary, path})
	}
	return err
}

// Commit gives every file its name, or on failure none.
func (b *Batch) Commit() error {
	defer b.Discard()
	folders := map[string]bool{}
	for i, file := range b.files {
		if err := publish(file); err != nil {
			withdraw(b.files[:i])
			return err
		}
		folders[filepath.Dir(file.path)] = true
	}
	for folder := range folders {
		if err := SyncFolder(folder); err != nil {
			withdraw(b.files)
			return err
		}
	}
	return nil
}

func withdraw(published []staged) {
	for _, file := range slices.Backward(published) {
		_ = os.Remove(file.path)
	}
}

// Discard removes what was staged and not committed.
func (b *Batch) Discard() {
	for _, file := range b.files {
		_ = os.Remove(file.temporary)
	}
	b.files = nil
}

// Create writes one new file, and never overwrites.
func Create(path string, mode fs.FileMode, data []byte) error {
	var batch Batch
	if err := batch.Add(path, mode, data); err != nil {
		return err
	}
	return batch.Commit()
}

// Replace writes a file that is meant to change, in one step.
func Replace(path string, mode fs.FileMode, data []byte) error {
	temporary, err := stage(path, mode, writing(data))
	if err != nil {
		return err
	}
	if err := os.Rename(temporary, path); err != nil {
		_ = os.Remove(temporary)
		return err
	}
	return SyncFolder(filepath.Dir(path))
}

// Vacant returns an error that matches fs.ErrExist if path is taken.
func Vacant(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s: %w, and nothing is overwritten; choose another place", path, fs.ErrExist)
	}
	return nil
}

// SyncFolder makes the names in a folder survive a power cut.
func SyncFolder(path string) error {
	if runtime.GOOS == "windows" {
		return nil // folders cannot be synced there
	}
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func writing(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

// stage writes a hidden file beside path, making the folder if need be.
func stage(path string, mode fs.FileMode, write func(io.Writer) error) (string, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return "", input.Named(filepath.Dir(path), err)
	}
	f, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+".*")
	if err != nil {
		return "", input.Named(path, err)
	}
	buffered := bufio.NewWriterSize(f, 64<<10)
	if err = write(buffered); err == nil {
		err = input.Named(path, errors.Join(buffered.Flush(), f.Chmod(mode), f.Sync()))
	}
	if err = errors.Join(err, f.Close()); err != nil {
		_ = os.Remove(f.Name())
		return "", err
	}
	return f.Name(), nil
}

// publish links rather than renames, because a link fails if the name is
// taken. Where the file system has no links, it looks first and renames.
func publish(file staged) error {
	if os.Link(file.temporary, file.path) == nil {
		return nil
	}
	if err := Vacant(file.path); err != nil {
		return err
	}
	return os.Rename(file.temporary, file.path)
}
