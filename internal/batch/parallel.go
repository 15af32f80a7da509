package batch

import (
	"iter"
	"sync"

	"github.com/trace-attest/trace/internal/limits"
)

// Items travel in chunks, since handing one over costs a tenth of verifying it.
const (
	chunkItems = 64
	chunkBytes = 256 * limits.KiB
	// maxWaiting bounds memory on a machine with very many cores.
	maxWaiting = 64
)

type chunk[T any] struct {
	items   []Item
	results []T
	done    chan struct{}
}

// Map runs work on several goroutines, and yields each item with its result in
// the order of items. Only a few chunks are ever under way.
func Map[T any](items iter.Seq[Item], workers int, work func(Item) T) iter.Seq2[Item, T] {
	return func(yield func(Item, T) bool) {
		waiting := min(4*workers, maxWaiting)
		jobs, ordered := make(chan *chunk[T], waiting), make(chan *chunk[T], waiting)
		stop := make(chan struct{})
		var running sync.WaitGroup
		defer running.Wait()
		defer close(stop)
		// The reader is not waited for: it may be blocked on a pipe.
		go deal(items, workers, jobs, ordered, stop)
		for range workers {
			running.Go(func() { serve(jobs, stop, work) })
		}
		for c := range ordered {
			<-c.done
			for i, item := range c.items {
				if !yield(item, c.results[i]) {
					return
				}
			}
		}
	}
}

func deal[T any](items iter.Seq[Item], workers int, jobs, ordered chan<- *chunk[T], stop <-chan struct{}) {
	defer close(ordered)
	var pending []Item
	send := func() bool {
		c := &chunk[T]{items: pending, done: make(chan struct{})}
		pending = make([]Item, 0, len(pending)+1)
		for _, queue := range []chan<- *chunk[T]{ordered, jobs} {
			select {
			case queue <- c:
			case <-stop:
				return false
			}
		}
		return true
	}
	count, size := 0, 0
	for item := range items {
		pending, count, size = append(pending, item), count+1, size+len(item.Record)
		// Chunks start small, so that a few slow records also use every core.
		if len(pending) < min(chunkItems, count/(8*workers)) && size < chunkBytes {
			continue
		}
		if size = 0; !send() {
			return
		}
	}
	send()
}

func serve[T any](jobs <-chan *chunk[T], stop <-chan struct{}, work func(Item) T) {
	for {
		select {
		case <-stop:
			return
		case c := <-jobs:
			c.results = make([]T, len(c.items))
			for i, item := range c.items {
				c.results[i] = work(item)
			}
			close(c.done)
		}
	}
}
