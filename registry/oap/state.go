package oap

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime/debug"
	"sync"

	"go.etcd.io/bbolt"

	"github.com/trace-attest/trace/internal/store"
)

const (
	stateFile    = "oap.db"
	stateFormat  = "oap-state"
	stateVersion = 1
	totalsBucket = "totals"
	keysBucket   = "idempotency"
)

// State keeps daily totals and idempotency keys on disk. It is safe for
// concurrent use. The file is open only while requests are in hand, so several
// processes can share one cap, and there is nothing to close.
type State struct {
	path string

	mu    sync.Mutex
	db    *bbolt.DB
	users int
}

// OpenState opens or creates the state in a folder.
func OpenState(dir string) (*State, error) {
	s := &State{path: filepath.Join(dir, stateFile)}
	if err := s.with(func(*bbolt.DB) error { return nil }); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *State) with(use func(*bbolt.DB) error) (err error) {
	// bbolt maps the file, and panics or faults if it is damaged.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s is damaged (%v); restore it, or remove it to start the totals and keys afresh", s.path, cause)
		}
	}()
	db, err := s.acquire()
	if err != nil {
		return err
	}
	defer func() {
		if closeErr := s.release(); closeErr != nil {
			err = errors.Join(closeErr, err)
		}
	}()
	return use(db)
}

func (s *State) acquire() (_ *bbolt.DB, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users == 0 {
		if s.db, err = store.Open(s.path, stateFormat, stateVersion, totalsBucket, keysBucket); err != nil {
			return nil, err
		}
	}
	s.users++
	return s.db, nil
}

func (s *State) release() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users--; s.users > 0 {
		return nil
	}
	return s.db.Close()
}
