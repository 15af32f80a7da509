// Package journal keeps a session's entries on disk as they happen: one line
// of canonical JSON each, chained by hash.
package journal

import (
	"crypto/sha256"
	"fmt"
	"hash"
	"io"
	"runtime"
	"sync"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/chain"
	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/transcript"
)

// File is where a Journal writes. An *os.File is one.
type File interface {
	io.WriteCloser
	Sync() error
}

// A Journal is safe for concurrent use. After one failed write or sync it
// refuses all else, since the file may then end in half a line.
type Journal struct {
	file File

	mu      sync.Mutex
	state   State
	synced  int64 // entries known to be on disk
	syncing bool
	done    *sync.Cond
	err     error
}

// New starts a journal in an empty file.
func New(file File) *Journal {
	j := &Journal{file: file, state: newState()}
	j.done = sync.NewCond(&j.mu)
	return j
}

// Append numbers, links and writes an entry. It survives the end of the
// process at once, and a power cut after Sync.
func (j *Journal) Append(entry transcript.Entry) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	if j.err != nil {
		return j.err
	}
	line, err := j.state.Extend(entry)
	if err != nil {
		return err
	}
	_, err = j.file.Write(append(line, '\n'))
	return j.fail(err)
}

// Sync returns once every entry appended so far is on disk. Callers that
// arrive during one sync share the next.
func (j *Journal) Sync() error {
	j.mu.Lock()
	defer j.mu.Unlock()
	for wanted := j.state.Entries(); j.synced < wanted && j.err == nil; {
		if j.syncing {
			j.done.Wait()
			continue
		}
		j.syncing = true
		j.mu.Unlock()
		runtime.Gosched() // let callers that are ready to append join this sync
		j.mu.Lock()
		covered := j.state.Entries()
		j.mu.Unlock()
		err := j.file.Sync()
		j.mu.Lock()
		if j.syncing = false; j.fail(err) == nil {
			j.synced = covered
		}
		j.done.Broadcast()
	}
	return j.err
}

// Prefix describes the entries so far, which may not all be synced.
func (j *Journal) Prefix() Prefix {
	j.mu.Lock()
	defer j.mu.Unlock()
	return j.state.Prefix()
}

// Close closes the file, without a sync.
func (j *Journal) Close() error { return j.file.Close() }

func (j *Journal) fail(err error) error {
	if err != nil && j.err == nil {
		j.err = fmt.Errorf("the journal cannot be written: %w", err)
	}
	return j.err
}

// A Prefix is what a record over the first entries of a journal claims.
type Prefix struct {
	Hash           digest.Digest
	Entries, Calls int64
	// Sensitivity is the highest data class touched.
	Sensitivity string
}

// State follows a journal's entries in constant memory.
type State struct {
	links  chain.Chain
	list   hash.Cloner // of the transcript without its closing bracket
	prefix Prefix
}

func newState() State { return State{list: sha256.New().(hash.Cloner)} }

// Entries returns the number of entries so far.
func (s *State) Entries() int64 { return s.prefix.Entries }

// Prefix describes the entries so far, of which there must be one.
func (s *State) Prefix() Prefix {
	closed, _ := s.list.Clone() // SHA-256 always can
	closed.Write([]byte("]"))
	prefix := s.prefix
	prefix.Hash = digest.FromSum(closed.Sum(nil))
	return prefix
}

// Extend makes entry the next one, and returns its line.
func (s *State) Extend(entry transcript.Entry) ([]byte, error) {
	entry.Sequence, entry.PrevHash = s.prefix.Entries, s.links.Previous()
	unlinked, err := strictjson.Marshal(entry)
	if err == nil {
		unlinked, err = unlinked.Canonicalized()
	}
	if err == nil && len(unlinked.Bytes()) > limits.Entry-limits.KiB {
		err = &limits.SizeError{Limit: limits.Entry}
	}
	if err != nil {
		return nil, fmt.Errorf("the entry cannot be recorded: %w", err)
	}
	line := s.links.Extend(unlinked).Bytes()
	s.count(line, entry.Type, entry.Sensitivity)
	return line, nil
}

func (s *State) count(line []byte, kind transcript.EntryType, sensitivity string) {
	separator := ","
	if s.prefix.Entries == 0 {
		separator = "["
	}
	s.list.Write([]byte(separator))
	s.list.Write(line)
	s.prefix.Entries++
	if kind == transcript.ToolCall {
		s.prefix.Calls++
	}
	if sensitivity != "" {
		s.prefix.Sensitivity = sensitivity
	}
}
