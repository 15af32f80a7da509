package opentrust

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/trace-attest/trace/internal/limits"
	"github.com/trace-attest/trace/result"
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

// gather asks this registry alone, whatever registry_url a dependency names. A
// passport that cannot be had afresh is left out, which caps the tool's status.
func (c *Client) gather(ctx context.Context, t *Tool) {
	asked := map[string]bool{}
	level := t.Passport.Dependencies
	for range dependencyDepth {
		var next []Dependency
		for _, dependency := range level {
			if asked[dependency.Slug] || len(asked) == limits.OpenTrustDependencies {
				continue
			}
			asked[dependency.Slug] = true
			if t.find(dependency.Slug) == nil {
				if passport, err := c.refreshPassport(ctx, dependency.Slug); err == nil {
					t.Dependencies = append(t.Dependencies, passport.value)
				}
			}
			if found := t.find(dependency.Slug); found != nil {
				next = append(next, found.Dependencies...)
			}
		}
		level = next
	}
}

func (c *Client) refreshPassport(ctx context.Context, name string) (*cached[Passport], error) {
	entry, known := c.passports.Get(name)
	if !known {
		entry = &cached[Passport]{}
		c.passports.Add(name, entry)
	}
	lifetime := retryPause
	if entry.value != nil {
		lifetime = entry.value.CacheTTL
	}
	err := entry.refresh(ctx, c.config.Now(), lifetime, func() (*Passport, error) { return c.loadPassport(ctx, name) })
	if result.CodeOf(err) == CodePassportUnknown {
		entry.value = nil
	}
	return entry, err
}

func (c *Client) refreshList(ctx context.Context) error {
	now, lifetime := c.config.Now(), cmp.Or(c.config.Refresh, MaxListTTL)
	if list := c.list.value; list != nil {
		lifetime = min(lifetime, list.TTL)
		if c.list.err == nil && list.CurrentAt(now) != nil {
			lifetime = 0 // it was already old when it came
		}
	}
	return c.list.refresh(ctx, now, lifetime, func() (*List, error) { return c.loadList(ctx) })
}
