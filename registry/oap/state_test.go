package oap_test

import (
	"bytes"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/registry/oap"
)

func TestTheDailyCapSurvivesARestartAndEndsAtMidnight(t *testing.T) {
	i := newIssuer(t)
	i.want(t, oap.Allowed, refund(t, 1, 5000))
	i.want(t, oap.Allowed, refund(t, 2, 5000))
	i.restart(t)
	i.want(t, oap.LimitExceeded, refund(t, 3, 2001))
	i.want(t, oap.Allowed, refund(t, 3, 2000)) // a denial used neither the cap nor the key

	underOldID := refund(t, 4, 1)
	underOldID.Pack = "payments.refund.v1"
	i.want(t, oap.LimitExceeded, underOldID)
	revised := refund(t, 4, 1)
	revised.Passport = passport(t, `version="1.0.1"`)
	i.want(t, oap.LimitExceeded, revised)
	revised.Passport = passport(t, `passport_id=`+otherID)
	i.want(t, oap.Allowed, revised)
	i.want(t, oap.Allowed, oap.Request{Pack: charges, Passport: passport(t), Context: example(t, "charge")})

	i.advance(12*time.Hour - time.Millisecond)
	i.want(t, oap.LimitExceeded, refund(t, 4, 1))
	i.advance(time.Millisecond)
	i.want(t, oap.Allowed, refund(t, 4, 5000))
}

func TestARetryGetsTheSameAnswer(t *testing.T) {
	i, request := newIssuer(t), refund(t, 1, 5000)
	request.Token = true
	first := i.want(t, oap.Allowed, request)
	i.want(t, oap.Allowed, refund(t, 2, 5000))
	i.want(t, oap.Allowed, refund(t, 3, 2000))
	i.restart(t)
	i.advance(time.Minute)

	request.Context = edited(t, request.Context, `order_id="A-1001"`, `amount=5e3`) // reordered and respelt
	if again := i.want(t, oap.Allowed, request); !bytes.Equal(again.Bytes(), first.Bytes()) {
		t.Errorf("got %s, want %s", again.Bytes(), first.Bytes())
	}
	i.advance(time.Hour)
	if renewed := i.want(t, oap.Allowed, request); renewed.ID != first.ID {
		t.Errorf("the renewed decision has the id %s, want %s", renewed.ID, first.ID)
	}
	i.want(t, oap.IdempotencyConflict, refund(t, 1, 4999))
	request.Passport = passport(t, `status="suspended"`)
	i.want(t, oap.PassportSuspended, request)
}

func TestTheSameArgumentsForAnotherToolAreAConflict(t *testing.T) {
	i, request := newIssuer(t), refund(t, 1, 5000)
	request.Call = &oap.Call{ID: "1", Tool: "refund_card"}
	i.want(t, oap.Allowed, request)
	request.Call = &oap.Call{ID: "2", Tool: "refund_card"}
	i.want(t, oap.Allowed, request)
	request.Call = &oap.Call{ID: "3", Tool: "refund_cash"}
	i.want(t, oap.IdempotencyConflict, request)
}

// race puts requests to two deciders on one folder at once, and counts what they allow.
func race(t *testing.T, request func(n int) oap.Request) int64 {
	i := newIssuer(t)
	deciders := []*oap.Decider{i.Decider}
	i.restart(t)
	deciders = append(deciders, i.Decider)
	var allowed atomic.Int64
	var group sync.WaitGroup
	for n := range 40 {
		r := request(n)
		group.Go(func() {
			if d, err := deciders[n%2].Decide(r); err != nil {
				t.Error(err)
			} else if d.Allow {
				allowed.Add(1)
			}
		})
	}
	group.Wait()
	return allowed.Load()
}

func TestCapsAndKeysHoldUnderConcurrency(t *testing.T) {
	if got := race(t, func(n int) oap.Request { return refund(t, n, 1000) }); got != 12 {
		t.Errorf("%d refunds of 1000 passed a cap of 12000", got)
	}
	if got := race(t, func(n int) oap.Request { return refund(t, 0, 1+n) }); got != 1 {
		t.Errorf("%d requests were allowed under one key", got)
	}
	if got := race(t, func(int) oap.Request { return refund(t, 0, 5000) }); got != 40 {
		t.Errorf("%d of 40 retries were allowed", got)
	}
}

func TestTheStateAgreesWithAModel(t *testing.T) {
	i, round := newIssuer(t), 0
	testkit.Property(t, func(rt *rapid.T) {
		i.advance(24 * time.Hour)
		round++
		total, amounts := 0, map[int]int{}
		for range 5 {
			key, amount := rapid.IntRange(0, 4).Draw(rt, "key"), rapid.SampledFrom([]int{2000, 5000, 5001}).Draw(rt, "amount")
			want := oap.Allowed
			switch first, used := amounts[key]; {
			case amount > 5000, !used && total+amount > 12000:
				want = oap.LimitExceeded
			case !used:
				total, amounts[key] = total+amount, amount
			case first != amount:
				want = oap.IdempotencyConflict
			}
			i.want(rt, want, refund(t, 10*round+key, amount))
		}
	})
}

func TestADamagedStateIsAnErrorAndNoDecision(t *testing.T) {
	for name, damage := range map[string]func([]byte) []byte{
		"not a database": func([]byte) []byte { return bytes.Repeat([]byte("text"), 4096) },
		"cut short":      func(db []byte) []byte { return db[:8192] },
		"overwritten":    func(db []byte) []byte { return append(db[:8192], bytes.Repeat([]byte{0xAB}, len(db)-8192)...) },
	} {
		i := newIssuer(t)
		i.want(t, oap.Allowed, refund(t, 1, 1))
		testkit.WriteFile(t, i.dir, "oap.db", damage(testkit.ReadFile(t, i.dir, "oap.db")))
		d, err := i.Decide(refund(t, 2, 1))
		testkit.WantError(t, err, filepath.Join(i.dir, "oap.db"))
		if d != nil {
			t.Errorf("%s: got a decision", name)
		}
	}
}
