package oap

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.etcd.io/bbolt"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/internal/text"
)

// An answer is what State remembers of an allowed request, under its key.
type answer struct {
	Request    digest.Digest `json:"request"`
	Passport   digest.Digest `json:"passport"`
	DecisionID string        `json:"decision_id"`
	CreatedAt  time.Time     `json:"created_at"`
}

// An account is one passport's use of one pack, under any of the pack's ids.
type account struct{ passport, pack string }

// key has a fixed length, whatever the caller chose as parts.
func (a account) key(parts ...string) []byte {
	hash := sha256.New()
	for _, part := range append([]string{strings.ToLower(a.passport), a.pack}, parts...) {
		fmt.Fprintf(hash, "%d:%s", len(part), part)
	}
	return hash.Sum(nil)
}

// spend books a usage in one transaction, and returns fresh. For a retry it
// books nothing, and returns the first answer. A denial is a Reason.
func (s *State) spend(a account, usage Usage, fresh answer) (given answer, err error) {
	given = fresh
	err = s.store.Update(func(tx *bbolt.Tx) error {
		if usage.IdempotencyKey == "" {
			return addToDay(tx, a, usage, fresh.CreatedAt)
		}
		keys, key := tx.Bucket([]byte(keysBucket)), a.key(usage.IdempotencyKey)
		if stored := keys.Get(key); stored != nil {
			first, err := strictjson.Parse(stored)
			return cmp.Or(err, first.DecodeClosed(&given), unless(given.Request == fresh.Request,
				IdempotencyConflict, "the key %s was used for another request", text.Quote(usage.IdempotencyKey)))
		}
		encoded, err := strictjson.Marshal(fresh)
		return cmp.Or(err, addToDay(tx, a, usage, fresh.CreatedAt), keys.Put(key, encoded.Bytes()))
	})
	return given, err
}

func addToDay(tx *bbolt.Tx, a account, usage Usage, at time.Time) (err error) {
	if usage.Amount < 0 || usage.DailyCap < 0 {
		return Deny(PolicyError, "the pack gave a negative amount or cap")
	}
	if usage.Amount == 0 {
		return nil
	}
	totals, key := tx.Bucket([]byte(totalsBucket)), a.key(usage.Unit, at.UTC().Format(time.DateOnly))
	var total int64
	if stored := totals.Get(key); stored != nil {
		if total, err = strconv.ParseInt(string(stored), 10, 64); err != nil {
			return fmt.Errorf("reading the day's total: %w", err)
		}
	}
	if usage.Amount > usage.DailyCap-total {
		return Deny(LimitExceeded, "%d on top of today's %d is over the daily_cap of %d", usage.Amount, total, usage.DailyCap)
	}
	return totals.Put(key, strconv.AppendInt(nil, total+usage.Amount, 10))
}

// fingerprint tells a retry from another request. Layout and member order do
// not count, unless a number in the context has no canonical form.
func fingerprint(r Request) digest.Digest {
	context, _ := parseDocument(r.Context) // evaluated already
	form, err := context.Canonical()
	if err != nil {
		form = context.Bytes()
	}
	if r.Call != nil {
		// Another tool would not know the key, and would act a second time.
		form = slices.Concat(form, []byte(r.Call.Tool))
	}
	return digest.Of(form)
}
