package door

import (
	"errors"
	"net/http"
	"sync"
	"time"
)

// A Table holds a bounded number of sessions, and ends those that lie idle.
type Table[S any] struct {
	capacity int
	idle     time.Duration
	end      func(session S, reason string) error

	mu     sync.Mutex
	seats  map[string]*seat[S]
	taken  int // seats, and those that are being filled
	closed bool
	ending sync.WaitGroup
}

type seat[S any] struct {
	session S
	users   int
	lastUse time.Time
	timer   *time.Timer
}

// NewTable returns a Table that calls end for a session that is idle, or still
// open at Close. For an idle one, end must report its own error.
func NewTable[S any](capacity int, idle time.Duration, end func(session S, reason string) error) *Table[S] {
	return &Table[S]{capacity: capacity, idle: idle, end: end, seats: map[string]*seat[S]{}}
}

// Add calls open if there is room, and keeps its session under the id it returns.
func (t *Table[S]) Add(open func() (id string, session S, err error)) error {
	t.mu.Lock()
	err := t.room()
	if err == nil {
		t.taken++
		t.ending.Add(1)
		defer t.ending.Done()
	}
	t.mu.Unlock()
	if err != nil {
		return err
	}
	id, session, err := open()
	t.mu.Lock()
	if err == nil && !t.closed && t.seats[id] == nil {
		t.seats[id] = &seat[S]{session: session, lastUse: time.Now(), timer: time.AfterFunc(t.idle, func() { t.expire(id) })}
		t.mu.Unlock()
		return nil
	}
	t.taken--
	t.mu.Unlock()
	if err != nil {
		return err
	}
	return errors.Join(Refuse(http.StatusServiceUnavailable, "the session could not be kept"), t.end(session, "it could not be kept"))
}

// Room returns the error that Add would give for lack of room, or nil.
func (t *Table[S]) Room() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.room()
}

func (t *Table[S]) room() error {
	switch {
	case t.closed:
		return Refuse(http.StatusServiceUnavailable, "the agent is stopping")
	case t.taken >= t.capacity:
		return Refuse(http.StatusTooManyRequests, "%d sessions are open, which is the limit; close one, or raise --max-sessions", t.capacity)
	}
	return nil
}

// Use returns a session, which does not count as idle until done is called.
func (t *Table[S]) Use(id string) (session S, done func(), err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.seats[id]
	if s == nil {
		return session, nil, errUnknown()
	}
	s.users++
	return s.session, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		s.users--
		s.lastUse = time.Now()
	}, nil
}

// Remove takes a session out and passes it to end. Close waits for that.
func (t *Table[S]) Remove(id string, end func(S) error) error {
	t.mu.Lock()
	s := t.unseat(id)
	t.mu.Unlock()
	if s == nil {
		return errUnknown()
	}
	defer t.ending.Done()
	return end(s.session)
}

// unseat returns nil, or a seat for which the caller must call ending.Done.
func (t *Table[S]) unseat(id string) *seat[S] {
	s := t.seats[id]
	if s != nil {
		s.timer.Stop()
		delete(t.seats, id)
		t.taken--
		t.ending.Add(1)
	}
	return s
}

func (t *Table[S]) expire(id string) {
	t.mu.Lock()
	s := t.seats[id]
	if s != nil && s.users > 0 {
		s.lastUse = time.Now()
	}
	if s != nil && time.Since(s.lastUse) < t.idle {
		s.timer.Reset(t.idle - time.Since(s.lastUse))
		s = nil
	} else {
		s = t.unseat(id)
	}
	t.mu.Unlock()
	if s != nil {
		defer t.ending.Done()
		_ = t.end(s.session, "it was idle for "+t.idle.String())
	}
}

// Len returns the number of open sessions.
func (t *Table[S]) Len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.seats)
}

// Close ends every session, and takes no more.
func (t *Table[S]) Close(reason string) (err error) {
	t.mu.Lock()
	t.closed = true
	var open []*seat[S]
	for id := range t.seats {
		open = append(open, t.unseat(id))
	}
	t.mu.Unlock()
	for _, s := range open {
		err = errors.Join(err, t.end(s.session, reason))
		t.ending.Done()
	}
	t.ending.Wait()
	return err
}

func errUnknown() error {
	return Refuse(http.StatusNotFound, "no such session; it may have ended, or been idle for too long")
}
