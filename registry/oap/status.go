package oap

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/sync/singleflight"

	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/result"
)

// MaxStatusAge is the specification's bound on how long a decision may outlive
// the suspension of its passport.
const MaxStatusAge = 30 * time.Second

const (
	// refreshAge leaves room to ride out a short outage of the source.
	refreshAge    = MaxStatusAge / 2
	statusTimeout = 5 * time.Second
)

// A standing is what is known of one passport.
type standing struct {
	status Status
	// asOf is when the source was asked. Its answer may be that old.
	asOf time.Time
	// voidUntil is the last time that the passport was found not to be active.
	// Decisions made by then stay void, even if it is made active again.
	voidUntil time.Time
}

// younger is false after the clock has been set back, too.
func (s standing) younger(limit time.Duration, now time.Time) bool {
	return s.status != "" && !now.Before(s.asOf) && now.Sub(s.asOf) < limit
}

// A statusWatch asks for statuses as they are needed, once for all who wait.
type statusWatch struct {
	ask     func(context.Context, string) (Status, error)
	now     func() time.Time
	flights singleflight.Group

	mu    sync.Mutex // makes record one step
	known *lru.Cache[string, standing]
}

func (w *statusWatch) check(ctx context.Context, d *Decision) error {
	id := strings.ToLower(d.PassportID)
	cause := errors.New("its answer came too late")
	s, _ := w.known.Get(id)
	if s.status != Revoked && !s.younger(refreshAge, w.now()) {
		if err := w.refresh(ctx, d.PassportID); err != nil {
			cause = err
		}
		s, _ = w.known.Get(id)
	}
	switch {
	case s.status != "" && s.status != Active:
		return result.Refuse(CodePassportInactive, "the passport's status is %s, want active", s.status)
	case !d.CreatedAt.After(s.voidUntil):
		return result.Refuse(CodeVoided, "the passport was not active at %s, which voids the decisions made before", stamp(s.voidUntil))
	case !s.younger(MaxStatusAge, w.now()):
		return result.Refuse(CodeStatusUnknown, "the source has not confirmed the passport's status in the last %s: %w", MaxStatusAge, cause)
	}
	return nil
}

func (w *statusWatch) refresh(ctx context.Context, passportID string) error {
	flight := w.flights.DoChan(passportID, func() (any, error) {
		// Others wait for this answer, so it must outlast the first caller.
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), statusTimeout)
		defer cancel()
		asked := w.now()
		status, err := w.ask(ctx, passportID)
		if err == nil {
			err = shape.Enum(Draft, Active, Suspended, Revoked)(strictjson.Quote(string(status)))
		}
		if err == nil {
			w.record(passportID, status, asked)
		}
		return nil, err
	})
	patience, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	select {
	case landed := <-flight:
		return landed.Err
	case <-patience.Done():
		return patience.Err()
	}
}

func (w *statusWatch) record(passportID string, status Status, asOf time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	id, now := strings.ToLower(passportID), w.now()
	s, _ := w.known.Get(id)
	// A slow "active" must not undo a suspension that was pushed meanwhile.
	overtaken := status == Active && asOf.Before(s.asOf) && !now.Before(s.asOf)
	if s.status == Revoked || overtaken {
		return
	}
	s.status, s.asOf = status, asOf
	if status != Active && now.After(s.voidUntil) {
		s.voidUntil = now
	}
	w.known.Add(id, s)
}
