// Package batch finds the records in files, folders and streams, and works on
// them with all cores, in memory that does not grow with their number.
package batch

import (
	"errors"
	"io"
	"iter"
	"os"
	"path/filepath"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/result"
)

// StandardInput is the path that names standard input.
const StandardInput = "-"

// CodeUnreadable is the code of an input that is missing or cannot be read.
const CodeUnreadable result.Code = "input_unreadable"

// The codes of what a folder holds besides records.
const (
	CodeSessionOpen   result.Code = "session_open"
	CodeRecordMissing result.Code = "record_missing"
	CodePassedOver    result.Code = "passed_over"
)

var errNoRecords = errors.New("found no records in it")

// An Item is a record to verify, or else has a Name and either Err or Note.
type Item struct {
	appraisal.Input
	// Err kept the input from being read.
	Err error
	// Note is set for what is no record, and Detail then says what it is.
	Note   result.Code
	Detail string
}

// Unreadable reports whether nothing can be said of the input. One that is
// merely too large was read, and is no good.
func (item Item) Unreadable() bool { return result.CodeOf(item.Err) == CodeUnreadable }

// Appraise judges an item that is no Note.
func (item Item) Appraise(verifier *appraisal.Verifier) appraisal.Appraisal {
	if item.Err != nil {
		return appraisal.Unopened(item.Name, item.Err)
	}
	return verifier.Verify(item.Input)
}

// Walk yields what the paths hold, in their order, and within a folder by name.
func Walk(paths []string, stdin io.Reader) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		w := walker{yield: yield}
		for _, path := range paths {
			before := w.inputs
			if w.path(path, stdin); w.inputs == before {
				w.fail(path, errNoRecords)
			}
			if w.stopped {
				return
			}
		}
	}
}

// Rereadable returns the paths that can be walked a second time, which leaves
// out standard input and pipes.
func Rereadable(paths []string) (again []string) {
	for _, path := range paths {
		if info, err := os.Stat(path); path != StandardInput && err == nil && (info.IsDir() || info.Mode().IsRegular()) {
			again = append(again, path)
		}
	}
	return again
}

type walker struct {
	yield   func(Item) bool
	stopped bool
	inputs  int // items so far that were no Note
}

func (w *walker) path(path string, stdin io.Reader) {
	if path == StandardInput {
		w.stream(source{name: path, reader: stdin})
		return
	}
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		w.folder(path)
		return
	}
	w.file(source{name: path, folder: os.DirFS(filepath.Dir(path))})
}

func (w *walker) file(s source) {
	file, err := open(s.name)
	if err != nil {
		w.fail(s.name, err)
		return
	}
	defer file.Close()
	s.reader = file
	w.stream(s)
}

func (w *walker) emit(item Item) {
	if item.Note == "" {
		w.inputs++
	}
	w.stopped = w.stopped || !w.yield(item)
}

func (w *walker) fail(name string, err error) {
	w.emit(Item{Input: appraisal.Input{Name: name}, Err: result.Refuse(CodeUnreadable, "%w", input.Named(name, err))})
}

func (w *walker) note(code result.Code, name, detail string) {
	w.emit(Item{Input: appraisal.Input{Name: name}, Note: code, Detail: detail})
}

func (w *walker) record(in appraisal.Input) {
	if len(in.Record) > limits.Record {
		w.emit(Item{Input: appraisal.Input{Name: in.Name}, Err: &limits.SizeError{Limit: limits.Record}})
		return
	}
	w.emit(Item{Input: in})
}
