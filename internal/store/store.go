// Package store keeps the embedded databases that must survive a restart.
package store

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"sync"
	"time"

	"go.etcd.io/bbolt"
	boltErrors "go.etcd.io/bbolt/errors"

	"github.com/trace-attest/trace/internal/input"
	"github.com/trace-attest/trace/internal/output"
)

// lockWait is how long an update waits for another process to finish with the file.
const lockWait = 10 * time.Second

// A Store is safe for concurrent use. Its file is open only while updates are
// in hand, so several processes can share it, and there is nothing to close.
type Store struct {
	path, format string
	buckets      []string

	mu    sync.Mutex
	db    *bbolt.DB
	users int
}

// Open opens or creates a database of the given format and version, with its buckets.
func Open(path, format string, version int, buckets ...string) (*Store, error) {
	s := &Store{path: path, format: format + " " + strconv.Itoa(version), buckets: buckets}
	if err := s.Update(func(*bbolt.Tx) error { return nil }); err != nil {
		return nil, err
	}
	return s, nil
}

// Update runs change in one transaction, which an error from it undoes.
func (s *Store) Update(change func(*bbolt.Tx) error) (err error) {
	// bbolt maps the file, and panics or faults if it is damaged.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s is damaged (%v); restore it, or remove it to start afresh", s.path, cause)
		}
	}()
	db, err := s.acquire()
	if err != nil {
		return input.Named(s.path, err)
	}
	defer func() {
		if closeErr := s.release(); closeErr != nil {
			err = errors.Join(closeErr, err)
		}
	}()
	return db.Update(func(tx *bbolt.Tx) error {
		if err := s.prepare(tx); err != nil {
			return input.Named(s.path, err)
		}
		return change(tx)
	})
}

func (s *Store) acquire() (_ *bbolt.DB, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users == 0 {
		if err := os.MkdirAll(filepath.Dir(s.path), 0o700); err != nil {
			return nil, err
		}
		s.db, err = bbolt.Open(s.path, output.Private, &bbolt.Options{Timeout: lockWait})
		if errors.Is(err, boltErrors.ErrTimeout) {
			return nil, errors.New("another process is using it; stop that one, or choose another folder")
		} else if err != nil {
			return nil, err
		}
	}
	s.users++
	return s.db, nil
}

func (s *Store) release() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users--; s.users > 0 {
		return nil
	}
	return s.db.Close()
}

func (s *Store) prepare(tx *bbolt.Tx) error {
	meta, err := tx.CreateBucketIfNotExists([]byte("meta"))
	if err != nil {
		return err
	}
	if found := meta.Get([]byte("format")); found != nil && string(found) != s.format {
		return fmt.Errorf("found a store of format %q, want %q", found, s.format)
	}
	for _, name := range s.buckets {
		if _, err := tx.CreateBucketIfNotExists([]byte(name)); err != nil {
			return err
		}
	}
	return meta.Put([]byte("format"), []byte(s.format))
}
