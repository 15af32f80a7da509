package oap_test

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oap"
	"github.com/trace-attest/trace/result"
)

// A party relies on one cached decision, and on its token.
type party struct {
	*issuer
	cache    *oap.Cache
	decision *oap.Decision
	// status is what the source says; for "" it cannot be reached.
	status oap.Status
	// during runs while the source is answering.
	during func()
	asked  atomic.Int64
}

func newParty(t testing.TB, i *issuer, n int) *party {
	p := &party{issuer: i, status: oap.Active, during: func() {}}
	var err error
	p.cache, err = oap.NewCache(oap.CacheConfig{Keys: i.keys, Now: i.Now, Status: func(context.Context, string) (oap.Status, error) {
		p.asked.Add(1)
		status := p.status
		if p.during(); status == "" {
			return oap.Active, errors.New("no route")
		}
		return status, nil
	}})
	testkit.Check(t, err)
	p.obtain(t, n)
	return p
}

func (p *party) obtain(t testing.TB, n int) {
	request := refund(t, n, 1)
	request.Token = true
	p.decision = p.want(t, oap.Allowed, request)
	testkit.Check(t, p.cache.Put("request", p.decision.Bytes()))
}

// after moves the clock, and wants the decision and its token to fare alike.
func (p *party) after(t *testing.T, d time.Duration, want result.Code) {
	t.Helper()
	p.advance(d)
	cached, err := p.cache.Get(t.Context(), "request")
	testkit.WantCode(t, err, want)
	fromToken, err := p.cache.Token(t.Context(), p.decision.Token)
	testkit.WantCode(t, err, want)
	for _, got := range []*oap.Decision{cached, fromToken} {
		if (got != nil && got.ID == p.decision.ID) != (want == result.OK) {
			t.Errorf("got the decision %+v with %s", got, want)
		}
	}
}

func TestASuspensionVoidsEarlierDecisionsForGood(t *testing.T) {
	p := newParty(t, newIssuer(t), 1)
	p.after(t, 0, result.OK)
	p.status = oap.Suspended
	p.after(t, 14*time.Second, result.OK)
	if got := p.asked.Load(); got != 1 {
		t.Errorf("the source was asked %d times", got)
	}
	p.after(t, time.Second, oap.CodePassportInactive)
	p.status = oap.Active
	p.after(t, time.Minute, oap.CodeVoided)
	p.obtain(t, 2)
	p.after(t, 0, result.OK)
	p.after(t, time.Hour, oap.CodeExpired)
}

func TestARevocationIsFinal(t *testing.T) {
	p := newParty(t, newIssuer(t), 1)
	p.after(t, 0, result.OK)
	p.cache.Notify(p.decision.PassportID, oap.Revoked)
	p.after(t, 0, oap.CodePassportInactive)
	p.advance(time.Minute)
	p.cache.Notify(p.decision.PassportID, oap.Active)
	p.obtain(t, 2)
	p.after(t, time.Minute, oap.CodePassportInactive)
}

func TestAnOutageStopsTheCacheWithin30Seconds(t *testing.T) {
	for _, broken := range []oap.Status{"", "ACTIVE"} {
		p := newParty(t, newIssuer(t), 1)
		p.status = broken
		p.after(t, 0, oap.CodeStatusUnknown)
		p.status = oap.Active
		p.after(t, 0, result.OK)
		p.status = broken
		p.after(t, 30*time.Second-time.Nanosecond, result.OK)
		p.after(t, time.Nanosecond, oap.CodeStatusUnknown)
		p.after(t, -31*time.Second, oap.CodeStatusUnknown) // a clock that is set back
		p.status = oap.Active
		p.after(t, 0, result.OK)
	}
}

func TestASlowAnswerIsAsOldAsItsQuestion(t *testing.T) {
	p := newParty(t, newIssuer(t), 1)
	p.during = func() { p.advance(oap.MaxStatusAge) }
	p.after(t, 0, oap.CodeStatusUnknown)
	p.during = func() {
		p.advance(time.Second)
		p.cache.Notify(p.decision.PassportID, oap.Suspended)
	}
	p.after(t, 0, oap.CodePassportInactive)
}

func TestCallersShareOneQuestionAndOutliveAHungSource(t *testing.T) {
	p := newParty(t, newIssuer(t), 1)
	synctest.Test(t, func(t *testing.T) {
		hung := make(chan struct{})
		defer close(hung)
		p.during = func() { <-hung }
		var group sync.WaitGroup
		for range 8 {
			group.Go(func() {
				_, err := p.cache.Get(t.Context(), "request")
				testkit.WantCode(t, err, oap.CodeStatusUnknown)
			})
		}
		group.Wait()
		if got := p.asked.Load(); got != 1 {
			t.Errorf("the source was asked %d times", got)
		}
	})
}

func TestNothingIsServed30SecondsAfterThePassportWasLastActive(t *testing.T) {
	i, round := newIssuer(t), 0
	testkit.Property(t, func(rt *rapid.T) {
		round++
		p, lastActive := newParty(t, i, round), time.Time{}
		for range 20 {
			p.status = rapid.SampledFrom([]oap.Status{oap.Active, "", oap.Suspended}).Draw(rt, "status")
			p.advance(time.Duration(rapid.IntRange(0, 20).Draw(rt, "seconds")) * time.Second)
			if p.status == oap.Active {
				lastActive = p.Now()
			}
			if _, err := p.cache.Get(t.Context(), "request"); err == nil && p.Now().Sub(lastActive) >= 30*time.Second {
				rt.Fatalf("served at %s, last active at %s", p.Now(), lastActive)
			}
		}
	})
}

func TestTheCacheTakesOnlyAuthenticAllowances(t *testing.T) {
	p, stranger := newParty(t, newIssuer(t), 1), newParty(t, newIssuer(t), 1)
	testkit.WantCode(t, p.cache.Put("other", stranger.decision.Bytes()), oap.CodeSignature)
	_, err := p.cache.Token(t.Context(), stranger.decision.Token)
	testkit.WantCode(t, err, oap.CodeSignature)
	testkit.WantCode(t, p.cache.Put("request", p.want(t, oap.LimitExceeded, refund(t, 2, 9000)).Bytes()), oap.CodeDenied)
	for _, request := range []string{"other", "request"} {
		if _, err := p.cache.Get(t.Context(), request); !errors.Is(err, oap.ErrNotCached) {
			t.Errorf("%s: got %v", request, err)
		}
	}
}

func TestACachedDecisionEndsWithItsKey(t *testing.T) {
	i := newIssuer(t)
	i.keys[keyID] = oap.Key{Public: i.config.Signer.Public(), Expires: noon().Add(time.Minute)}
	newParty(t, i, 1).after(t, time.Minute, oap.CodeKeyExpired)
}
