package opentrust

import (
	"context"
	"errors"
	"time"
)

// retryPause keeps an outage from costing every call a time-out.
const retryPause = 15 * time.Second

// A cached document is the last good one, with the fate of the last attempt to
// replace it.
type cached[T any] struct {
	value      *T
	obtainedAt time.Time
	triedAt    time.Time
	err        error
}

// refresh loads the document again, unless it is younger than lifetime or an
// attempt has just failed. It returns the error of the last attempt.
func (c *cached[T]) refresh(ctx context.Context, now time.Time, lifetime time.Duration, load func() (*T, error)) error {
	if c.err != nil {
		lifetime = min(lifetime, retryPause)
	}
	if age := now.Sub(c.triedAt); !c.triedAt.IsZero() && age >= 0 && age < lifetime {
		return c.err
	}
	value, err := load()
	if err != nil && errors.Is(ctx.Err(), context.Canceled) {
		return err // one caller gave up, which is no outage for the others
	}
	if c.triedAt, c.err = now, err; err == nil {
		c.value, c.obtainedAt = value, now
	}
	return err
}
