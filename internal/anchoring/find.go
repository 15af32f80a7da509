// Package anchoring anchors the records in folders, all of them or none.
package anchoring

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/trace-attest/trace/anchor"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/record"
)

// checkpointFolder holds a record that a running session keeps replacing.
const checkpointFolder = "checkpoint"

// Found is what a search came upon.
type Found struct {
	// Records are the files that have no proof, in the order of the search.
	Records []string
	// Anchored counts the records that have one.
	Anchored int
}

// Find searches folders for record.json and record.cose, and takes a file as
// it is. A record that several paths lead to counts once.
func Find(paths []string) (Found, error) {
	s := search{seen: map[string]bool{}}
	for _, path := range paths {
		s.met = false
		if err := s.start(path); err != nil {
			return Found{}, err
		}
		if !s.met {
			return Found{}, fmt.Errorf("%s: found no finished %s or %s", path, record.JSONFile, record.COSEFile)
		}
	}
	return s.Found, nil
}

// A search carries two names for each place: the user's, and the resolved one
// that tells whether it was there before.
type search struct {
	Found
	seen map[string]bool
	met  bool // a record, below the current argument
}

func (s *search) start(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return input.Named(path, err)
	}
	resolved, err := filepath.Abs(path)
	if err == nil {
		resolved, err = filepath.EvalSymlinks(resolved)
	}
	switch {
	case err != nil:
		return input.Named(path, err)
	case info.IsDir():
		return s.folder(path, resolved)
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s: is not a regular file, so no proof can be put beside it", path)
	}
	_, err = os.Lstat(anchor.ProofFile(path))
	return s.add(path, resolved, err == nil)
}

func (s *search) folder(path, resolved string) error {
	files, err := os.ReadDir(path)
	if err != nil {
		return input.Named(path, err)
	}
	finished, err := s.recordIn(path, resolved, files)
	if err != nil {
		return err
	}
	for _, file := range files {
		name := file.Name()
		if !file.IsDir() || strings.HasPrefix(name, ".") || name == checkpointFolder && !finished {
			continue
		}
		if err := s.folder(filepath.Join(path, name), filepath.Join(resolved, name)); err != nil {
			return err
		}
	}
	return nil
}

func (s *search) recordIn(path, resolved string, files []fs.DirEntry) (found bool, err error) {
	has := func(fits func(name string) bool) bool {
		return slices.ContainsFunc(files, func(file fs.DirEntry) bool { return fits(file.Name()) })
	}
	if !has(func(name string) bool { return name == record.JSONFile || name == record.COSEFile }) {
		return false, nil
	}
	// Proofs whose entry was never printed must not pass for anchored.
	if has(func(name string) bool { return strings.HasPrefix(name, "."+record.ProofFile+".") }) {
		return true, fmt.Errorf("%s: another run is anchoring this record, or was killed; if so, delete each .%[2]s.* file and any %[2]s beside one", path, record.ProofFile)
	}
	file, err := record.Find(path)
	if err != nil {
		return true, err
	}
	anchored := has(func(name string) bool { return name == record.ProofFile })
	return true, s.add(file, filepath.Join(resolved, filepath.Base(file)), anchored)
}

func (s *search) add(path, resolved string, anchored bool) error {
	s.met = true
	switch {
	case s.seen[resolved]:
	case anchored:
		s.Anchored++
	case len(s.Records) == limits.BatchRecords:
		return fmt.Errorf("more than the limit of %d records for one batch; anchor them folder by folder", limits.BatchRecords)
	default:
		s.Records = append(s.Records, path)
	}
	s.seen[resolved] = true
	return nil
}
