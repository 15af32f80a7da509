package oatr

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/trace-attest/trace/result"
)

// DefaultRefresh is how often Run asks, unless it is told otherwise.
const DefaultRefresh = 5 * time.Minute

// A Refresher holds the newest genuine registry that it has seen. It is safe
// for concurrent use, and readers never wait for a refresh.
type Refresher struct {
	source Source
	roots  RootKeys
	now    func() time.Time

	swapping sync.Mutex
	held     atomic.Pointer[Registry]
}

// NewRefresher returns a Refresher that holds nothing until its first Refresh.
// It asks now for the time; pass time.Now.
func NewRefresher(source Source, roots RootKeys, now func() time.Time) *Refresher {
	return &Refresher{source: source, roots: roots, now: now}
}

// Registry returns the registry that is held, if it is current.
func (f *Refresher) Registry() (*Registry, error) {
	held := f.held.Load()
	if held == nil {
		return nil, result.Refuse(CodeRegistryMissing, "no registry has been loaded yet")
	}
	if err := held.Current(f.now()); err != nil {
		return nil, err
	}
	return held, nil
}

// Refresh asks the source once, and swaps in its registry if that is genuine
// and newer. It returns nil if the source's registry is good and current.
func (f *Refresher) Refresh(ctx context.Context) error {
	files, err := f.source(ctx)
	if err != nil {
		return err
	}
	next, err := Open(files, f.roots)
	if err != nil {
		return err
	}
	// A newer registry is taken even if stale: it may revoke what the held one allows.
	now := f.now()
	if err := next.inForce(now); err != nil {
		return err
	}
	return cmp.Or(f.swap(next), next.fresh(now))
}

func (f *Refresher) swap(next *Registry) error {
	f.swapping.Lock()
	defer f.swapping.Unlock()
	if held := f.held.Load(); held != nil {
		if err := cmp.Or(next.manifest.follows(&held.manifest), next.revocations.follows(&held.revocations)); err != nil {
			return err
		}
		// Two editions of one date have no order, so the first stays.
		if next.manifest.generated.Equal(held.manifest.generated) && next.revocations.generated.Equal(held.revocations.generated) {
			return nil
		}
	}
	f.held.Store(next)
	return nil
}

func (e *edition) follows(held *edition) error {
	if e.generated.Before(held.generated) {
		return result.Refuse(CodeRegistryRollback, "%s: dated %s, and the one in use is of %s", e.file, stamp(e.generated), stamp(held.generated))
	}
	return nil
}

// Run calls Refresh at each interval until ctx ends; an interval of zero means
// DefaultRefresh. Each failure goes to report, which may be nil.
func (f *Refresher) Run(ctx context.Context, interval time.Duration, report func(error)) {
	if interval <= 0 {
		interval = DefaultRefresh
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if err := f.Refresh(ctx); err != nil && ctx.Err() == nil && report != nil {
			report(err)
		}
	}
}
