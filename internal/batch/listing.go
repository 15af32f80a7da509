package batch

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A listing is a folder whose names are known. As an fs.FS it spares the checks
// a system call for each file that a record could have, and has not.
type listing struct {
	dir string
	// entries are in order of name, and smaller than os.ReadDir's, since one
	// folder may hold all of a batch.
	entries []entry
}

type entry struct {
	name string
	kind fs.FileMode
}

func list(dir string) (*listing, error) {
	folder, err := open(dir)
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	l := &listing{dir: dir}
	for err == nil {
		var some []fs.DirEntry
		some, err = folder.ReadDir(256)
		for _, e := range some {
			l.entries = append(l.entries, entry{e.Name(), e.Type()})
		}
	}
	if !errors.Is(err, io.EOF) {
		return nil, err
	}
	slices.SortFunc(l.entries, func(a, b entry) int { return strings.Compare(a.name, b.name) })
	return l, nil
}

func (l *listing) has(name string) bool {
	_, found := slices.BinarySearchFunc(l.entries, name, func(e entry, name string) int { return strings.Compare(e.name, name) })
	return found
}

func (l *listing) path(name string) (string, error) {
	if first, _, _ := strings.Cut(name, "/"); first != "." && !l.has(first) {
		return "", &fs.PathError{Op: "open", Path: name, Err: fs.ErrNotExist}
	}
	local, err := filepath.Localize(name) // which refuses a way out of the folder
	if err != nil {
		return "", &fs.PathError{Op: "open", Path: name, Err: fs.ErrInvalid}
	}
	return filepath.Join(l.dir, local), nil
}

func (l *listing) Open(name string) (fs.File, error) {
	path, err := l.path(name)
	if err != nil {
		return nil, err
	}
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	return file, nil
}

func (l *listing) Stat(name string) (fs.FileInfo, error) {
	path, err := l.path(name)
	if err != nil {
		return nil, err
	}
	return os.Stat(path)
}
