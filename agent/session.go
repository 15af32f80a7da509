package agent

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/trace-attest/trace/internal/journal"
	"github.com/trace-attest/trace/record"
)

// DefaultCheckpointInterval is the default of SessionConfig.CheckpointInterval.
const DefaultCheckpointInterval = 2 * time.Second

// ErrClosed is the error for a call on a session that has ended.
var ErrClosed = errors.New("the session has ended")

// SessionConfig describes a live session.
type SessionConfig struct {
	// Dir is the folder below which each record gets a folder of its own.
	Dir string
	// ServerIdentity names the server whose tools are called.
	ServerIdentity string
	// Tools gives attributes and data classes to tools, by name.
	Tools map[string]Tool
	// DataClasses ranks the data classes, lowest first. The default is public,
	// internal, confidential, restricted, secret.
	DataClasses []string
	// Gates must all admit a call, once Cedar has allowed it.
	Gates []Gate
	// Attachments are tied to the first entry of each transcript.
	Attachments []Attachment
	// KeepPayloads stores arguments and results, and not only their hashes.
	KeepPayloads bool
	// CheckpointInterval is the longest that a new entry stays unsigned.
	CheckpointInterval time.Duration
	// RecordInterval, if set, issues a record this often and starts the next,
	// provided that something has happened.
	RecordInterval time.Duration
	// OnRecord and OnError, if set, hear of each record issued and of each
	// failure in the background. They may be called from any goroutine.
	OnRecord func(Issued)
	OnError  func(error)

	// wrapFile lets tests slow or break the disk.
	wrapFile func(journal.File) journal.File
}

// A Session decides calls and journals them. It is safe for concurrent use.
type Session struct {
	agent  *Agent
	config SessionConfig
	tools  catalogue
	id     string
	stop   chan struct{}
	// background counts the timer and the parts that are finishing.
	background sync.WaitGroup

	mu          sync.Mutex
	current     *part // nil once closed
	sensitivity string
	calls       int64
}

// Validate reports what Open would find wrong with config, without writing.
func (a *Agent) Validate(config SessionConfig) error {
	_, err := a.catalogueFor(config)
	return err
}

func (a *Agent) catalogueFor(config SessionConfig) (catalogue, error) {
	switch {
	case a.claims.Policy.EnforcementMode == record.Declared:
		return catalogue{}, errors.New("a live session evaluates its policy, so its mode cannot be declared; use enforce or silent")
	case config.Dir == "":
		return catalogue{}, errors.New("a session needs a folder")
	case config.CheckpointInterval < 0 || config.RecordInterval < 0:
		return catalogue{}, errors.New("an interval cannot be negative")
	}
	return newCatalogue(config, a.claims.DataClass)
}

// Open starts a session in a new folder below config.Dir.
func (a *Agent) Open(config SessionConfig) (*Session, error) {
	tools, err := a.catalogueFor(config)
	if err != nil {
		return nil, err
	}
	s := &Session{agent: a, config: config, tools: tools, stop: make(chan struct{}), sensitivity: a.claims.DataClass}
	// Names sort by time, and cannot be guessed.
	s.id = a.config.Now().UTC().Format("20060102T150405Z") + "-" + strings.ToLower(rand.Text()[:16])
	if s.current, err = s.openPart(1); err != nil {
		return nil, fmt.Errorf("starting a session: %w", err)
	}
	s.background.Go(s.keepTime)
	return s, nil
}

// ID returns the session's id, which is also the name of its first folder.
func (s *Session) ID() string { return s.id }

// Close ends the session and issues its record. A call without a result stays
// unknown. The reason goes into the last entry.
func (s *Session) Close(reason string) (Issued, error) {
	s.mu.Lock()
	last := s.current
	s.current = nil
	s.mu.Unlock()
	if last == nil {
		return Issued{}, ErrClosed
	}
	close(s.stop)
	s.background.Wait()
	return last.finish(reason)
}

// enter returns the part that takes new entries. The caller must release it.
func (s *Session) enter() (*part, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.current == nil {
		return nil, ErrClosed
	}
	s.current.hold()
	return s.current, nil
}

func (s *Session) keepTime() {
	checkpoints := time.NewTicker(cmp.Or(s.config.CheckpointInterval, DefaultCheckpointInterval))
	defer checkpoints.Stop()
	records := time.Tick(s.config.RecordInterval) // nil, and so never ready, for zero
	for {
		select {
		case <-s.stop:
			return
		case <-checkpoints.C:
			if p, err := s.enter(); err == nil {
				s.report(p.checkpoint())
				p.release()
			}
		case <-records:
			s.report(s.rollOver())
		}
	}
}

// rollOver starts the next part, and finishes the old one once its calls have
// been answered or another interval has passed.
func (s *Session) rollOver() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	old := s.current
	if old == nil || old.journal.Prefix().Entries == 1 {
		return nil
	}
	next, err := s.openPart(old.number + 1)
	if err != nil {
		return fmt.Errorf("starting the next record: %w", err)
	}
	s.current = next
	s.background.Go(func() {
		s.report(old.checkpoint())
		select {
		case <-old.drained():
		case <-time.After(s.config.RecordInterval):
		case <-s.stop:
		}
		_, err := old.finish("the interval ended; the session goes on in " + filepath.Base(next.dir))
		s.report(err)
	})
	return nil
}

func (s *Session) report(err error) {
	if err != nil && s.config.OnError != nil {
		s.config.OnError(err)
	}
}
