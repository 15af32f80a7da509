package batch

import (
	"context"
	"iter"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/trace-attest/trace/internal/limits"
)

const (
	// Items travel in chunks, so that handing them over costs next to nothing.
	chunkItems = 64
	chunkBytes = 256 * limits.KiB
	// bytesUnderWay bounds memory, however large the records and many the cores.
	bytesUnderWay = 2 * limits.Record
)

type chunk[T any] struct {
	items   []Item
	bytes   int64
	results []T
	done    chan struct{}
}

// A pipeline sends each chunk both to a worker and to the queue that keeps order.
type pipeline[T any] struct {
	workers       int
	jobs, ordered chan *chunk[T]
	room          *semaphore.Weighted
}

// Map runs work on several goroutines, and yields each item with its result in
// the order of items. Only a few chunks are ever under way.
func Map[T any](items iter.Seq[Item], workers int, work func(Item) T) iter.Seq2[Item, T] {
	return func(yield func(Item, T) bool) {
		p := pipeline[T]{workers, make(chan *chunk[T], 4*workers), make(chan *chunk[T], 4*workers), semaphore.NewWeighted(bytesUnderWay)}
		var running sync.WaitGroup
		defer running.Wait()
		ctx, stop := context.WithCancel(context.Background())
		defer stop()
		// The reader is not waited for: it may be blocked on a pipe.
		go p.deal(ctx, items)
		for range workers {
			running.Go(func() { p.serve(ctx, work) })
		}
		for c := range p.ordered {
			<-c.done
			for i, item := range c.items {
				if !yield(item, c.results[i]) {
					return
				}
			}
			p.room.Release(c.bytes)
		}
	}
}

func (p pipeline[T]) deal(ctx context.Context, items iter.Seq[Item]) {
	defer close(p.ordered)
	c, count := &chunk[T]{}, 0
	for item := range items {
		c.items, c.bytes, count = append(c.items, item), min(c.bytes+int64(len(item.Record)), bytesUnderWay), count+1
		// Chunks start small, so that a few slow records also use every core.
		if len(c.items) < min(chunkItems, count/(8*p.workers)) && c.bytes < chunkBytes {
			continue
		}
		if !p.send(ctx, c) {
			return
		}
		c = &chunk[T]{items: make([]Item, 0, len(c.items)+1)}
	}
	p.send(ctx, c)
}

func (p pipeline[T]) send(ctx context.Context, c *chunk[T]) bool {
	if p.room.Acquire(ctx, c.bytes) != nil {
		return false
	}
	c.done = make(chan struct{})
	for _, queue := range [...]chan *chunk[T]{p.ordered, p.jobs} {
		select {
		case queue <- c:
		case <-ctx.Done():
			return false
		}
	}
	return true
}

func (p pipeline[T]) serve(ctx context.Context, work func(Item) T) {
	for {
		select {
		case <-ctx.Done():
			return
		case c := <-p.jobs:
			c.results = make([]T, len(c.items))
			for i, item := range c.items {
				c.results[i] = work(item)
			}
			close(c.done)
		}
	}
}
