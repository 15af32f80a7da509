// Package seen remembers values that may be used only once, in bounded memory.
package seen

import (
	"crypto/sha256"
	"errors"
	"sync"
	"time"
)

// The errors of Set.Add.
var (
	ErrSeen = errors.New("it has been used before")
	// ErrFull fails closed: to forget a live value would let it be replayed.
	ErrFull = errors.New("too many values are in use; try again later")
)

// A Set holds each value for a fixed time. It is safe for concurrent use.
type Set struct {
	capacity int
	lifetime time.Duration

	mu      sync.Mutex
	members map[[sha256.Size]byte]int64 // to the turn in which it was added
	queue   []member                    // oldest first
	turn    int64
}

type member struct {
	hash    [sha256.Size]byte
	turn    int64
	expires time.Time
}

// New returns a Set of at most capacity values, each held for lifetime.
func New(capacity int, lifetime time.Duration) *Set {
	return &Set{capacity: capacity, lifetime: lifetime, members: map[[sha256.Size]byte]int64{}}
}

// Add returns nil for the first use of a value within its lifetime.
func (s *Set) Add(value string, now time.Time) error {
	hash := sha256.Sum256([]byte(value))
	s.mu.Lock()
	defer s.mu.Unlock()
	for ; len(s.queue) > 0 && now.After(s.queue[0].expires); s.queue = s.queue[1:] {
		if oldest := s.queue[0]; s.members[oldest.hash] == oldest.turn {
			delete(s.members, oldest.hash)
		}
	}
	switch {
	case s.members[hash] != 0:
		return ErrSeen
	case len(s.queue) >= s.capacity:
		return ErrFull
	}
	s.turn++
	s.members[hash] = s.turn
	s.queue = append(s.queue, member{hash, s.turn, now.Add(s.lifetime)})
	return nil
}

// Forget lets a value be used again, as when its first use came to nothing.
func (s *Set) Forget(value string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.members, sha256.Sum256([]byte(value)))
}
