package opentrust

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"

	"go.etcd.io/bbolt"

	"github.com/trace-attest/trace/internal/store"
	"github.com/trace-attest/trace/result"
)

const (
	stateFile    = "opentrust.db"
	stateFormat  = "opentrust-state"
	stateVersion = 1
	listsBucket  = "lists"
	usedBucket   = "used"
)

// ErrState marks an error of the disk under a State, which says nothing about
// the document being checked.
var ErrState = errors.New("the OpenTrust state cannot be kept")

// A State is what must survive a restart: the version of each registry's list,
// and the proofs that have been used. Goroutines and processes may share one.
type State struct{ store *store.Store }

// OpenState opens or creates the state in a folder. It holds the file only
// during each change, so there is nothing to close.
func OpenState(dir string) (*State, error) {
	opened, err := store.Open(filepath.Join(dir, stateFile), stateFormat, stateVersion, listsBucket, usedBucket)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrState, err)
	}
	return &State{opened}, nil
}

// Advance refuses a list whose version is below the highest that has passed for
// the named registry, and otherwise remembers it. Only OpenList should supply
// the list: a version that failed a check must not lock out the real one.
func (s *State) Advance(registry string, list *List) error {
	var highest int64
	err := s.update(listsBucket, func(lists *bbolt.Bucket) (err error) {
		key := []byte("version " + registry)
		if stored := lists.Get(key); stored != nil {
			if highest, err = strconv.ParseInt(string(stored), 10, 64); err != nil || list.Version <= highest {
				return err
			}
		}
		return lists.Put(key, strconv.AppendInt(nil, list.Version, 10))
	})
	if err != nil {
		return err
	}
	return list.notBelow(highest)
}

func (l *List) notBelow(version int64) error {
	if l.Version < version {
		return result.Refuse(CodeListRollback, "the list has version %d, and version %d was seen before; it may hide newer revocations", l.Version, version)
	}
	return nil
}

// Use reports whether this is the first use of a value, and marks it as used
// in the same step. The mark is on disk when Use returns.
func (s *State) Use(value string) (first bool, err error) {
	key := sha256.Sum256([]byte(value))
	err = s.update(usedBucket, func(used *bbolt.Bucket) error {
		first = used.Get(key[:]) == nil
		return used.Put(key[:], []byte{1})
	})
	return first && err == nil, err
}

// Release lets a value be used again, as when its first use came to nothing.
func (s *State) Release(value string) error {
	key := sha256.Sum256([]byte(value))
	return s.update(usedBucket, func(used *bbolt.Bucket) error { return used.Delete(key[:]) })
}

func (s *State) update(bucket string, change func(*bbolt.Bucket) error) error {
	err := s.store.Update(func(tx *bbolt.Tx) error { return change(tx.Bucket([]byte(bucket))) })
	if err != nil {
		return fmt.Errorf("%w: %w", ErrState, err)
	}
	return nil
}
