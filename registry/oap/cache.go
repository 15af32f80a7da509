package oap

import (
	"cmp"
	"context"
	"errors"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
)

// DefaultCacheSize is the default of CacheConfig.Size.
const DefaultCacheSize = 10_000

// ErrNotCached is the error for a request that a Cache holds no decision for.
var ErrNotCached = errors.New("no decision is cached for the request")

// CacheConfig is what a Cache is made from.
type CacheConfig struct {
	Keys KeySet
	// Status asks the passport's issuer for its present status. It must
	// return when ctx ends, and must not answer from a cache of its own.
	Status func(ctx context.Context, passportID string) (Status, error)
	// Size bounds the decisions held, and the passports watched.
	Size int
	// Now defaults to time.Now.
	Now func() time.Time
}

// A Cache lets a relying party reuse decisions and accept their tokens. It
// hands one out only if its passport was active less than MaxStatusAge ago, so
// a suspension takes hold in that time whether or not the issuer can be
// reached. It is safe for concurrent use.
type Cache struct {
	keys      KeySet
	now       func() time.Time
	decisions *lru.Cache[string, *Decision]
	statuses  *statusWatch
}

// NewCache returns an empty Cache.
func NewCache(config CacheConfig) (*Cache, error) {
	if len(config.Keys) == 0 || config.Status == nil {
		return nil, errors.New("a cache needs Keys and a Status source")
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	size := cmp.Or(config.Size, DefaultCacheSize)
	decisions, err := lru.New[string, *Decision](size)
	if err != nil {
		return nil, err
	}
	known, _ := lru.New[string, standing](size) // the size is good
	return &Cache{config.Keys, config.Now, decisions, &statusWatch{ask: config.Status, now: config.Now, known: known}}, nil
}

// Put verifies a decision that allows, and keeps it. A decision does not say
// what was asked, so request must: make it from the passport, the pack and the
// whole context.
func (c *Cache) Put(request string, decision []byte) error {
	d, err := ParseDecision(append([]byte(nil), decision...))
	if err != nil {
		return err
	}
	if err := cmp.Or(d.Verify(c.keys, c.now()), d.denial()); err != nil {
		if !d.Allow {
			c.decisions.Remove(request) // the later answer counts
		}
		return err
	}
	c.decisions.Add(request, d)
	return nil
}

// Get returns the decision for a request if it still holds. Do not change it.
// After any error, ask for a new decision.
func (c *Cache) Get(ctx context.Context, request string) (*Decision, error) {
	d, cached := c.decisions.Get(request)
	if !cached {
		return nil, ErrNotCached
	}
	return c.current(ctx, d)
}

// Token returns the decision that a decision_token stands for, if the token is
// authentic and the decision still holds.
func (c *Cache) Token(ctx context.Context, token string) (*Decision, error) {
	d, err := ParseToken(token)
	if err == nil {
		err = d.Verify(c.keys, c.now())
	}
	if err != nil {
		return nil, err
	}
	return c.current(ctx, d)
}

// Notify tells the cache of a status that the issuer has just pushed, which
// then takes hold at once.
func (c *Cache) Notify(passportID string, status Status) {
	c.statuses.record(passportID, status, c.now())
}

func (c *Cache) current(ctx context.Context, d *Decision) (*Decision, error) {
	standingErr := c.statuses.check(ctx, d)
	now := c.now() // asking may have taken time
	_, keyErr := c.keys.find(d.KeyID, now)
	if err := cmp.Or(d.ValidAt(now), keyErr, standingErr); err != nil {
		return nil, err
	}
	return d, nil
}
