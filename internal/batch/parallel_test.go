package batch_test

import (
	"iter"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/trace-attest/trace/internal/batch"
)

func numbered(n int, read *atomic.Int64) iter.Seq[batch.Item] {
	return func(yield func(batch.Item) bool) {
		for i := range n {
			if read.Add(1); !yield(batch.Item{Detail: strconv.Itoa(i)}) {
				return
			}
		}
	}
}

func TestMapKeepsOrderAndReadsOnlyALittleAhead(t *testing.T) {
	const n = 20_000
	var read atomic.Int64
	next := 0
	for item, got := range batch.Map(numbered(n, &read), 3, func(item batch.Item) string { return item.Detail }) {
		if want := strconv.Itoa(next); got != want || item.Detail != want || read.Load() > int64(next+1000) {
			t.Fatalf("at %s, got %s with %d read", want, got, read.Load())
		}
		next++
	}
	if next != n {
		t.Errorf("got %d results", next)
	}
}

func TestEvenAFewItemsShareTheWorkers(*testing.T) {
	var all sync.WaitGroup
	all.Add(4)
	meet := func(batch.Item) bool {
		all.Done()
		all.Wait() // for ever, unless four run at once
		return true
	}
	for range batch.Map(numbered(4, new(atomic.Int64)), 4, meet) {
		all.Wait()
	}
}

func TestMapStopsWithItsCaller(t *testing.T) {
	var read atomic.Int64
	for range batch.Map(numbered(1<<30, &read), 2, func(batch.Item) int { return 0 }) {
		break
	}
	if read.Load() > 10_000 {
		t.Errorf("%d were read", read.Load())
	}
}
