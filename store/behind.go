package store

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/winnow/winnow"
)

// queueLayer is what [BehindOptions.OnLookup] calls the queue.
const queueLayer = "queue"

// WriteBehind queues writes, and sends them to the origin in batches. Writes of
// one key are merged while they wait, and reach the origin in order; those of
// different keys may not. It is safe for concurrent use.
//
// The queue is in memory: a crash loses the writes that are in it.
type WriteBehind[K comparable, V any] struct {
	// The queue (queue.go) lies over the cache, which only ever holds what the
	// origin has. One goroutine writes to the origin (sender.go), and two others
	// invalidate what has been written (invalidator.go).
	cache   mirror[K, V]
	options BehindOptions[K, V]
	queue   *queue[K, V]
	slots   *slots
	abort   context.CancelCauseFunc
	stopped chan struct{}
	calling sync.Mutex // Write and OnFailure never run together
}

// NewWriteBehind returns a store over the cache. It runs three goroutines until
// [WriteBehind.Close]. They write to the cache, so the cache's
// listener must not wait for the store.
func NewWriteBehind[K comparable, V any](cache Cache[K, V], options BehindOptions[K, V]) (*WriteBehind[K, V], error) {
	m, err := newMirror(cache, options.Write, options.WriteAround)
	if err != nil {
		return nil, err
	}
	if err := options.complete(); err != nil {
		return nil, err
	}
	s := &WriteBehind[K, V]{cache: m, options: options, stopped: make(chan struct{})}
	s.slots = &slots{taken: make(chan struct{}, invalidationsAtOnce)}
	if s.queue, err = newQueue(&s.options); err != nil {
		return nil, err
	}
	ctx, abort := context.WithCancelCause(context.Background())
	s.abort = abort
	go s.send(ctx)
	return s, nil
}

// GetOrLoad returns the key's queued value, or [winnow.ErrNotFound] if its
// deletion is queued. Otherwise it asks the cache. Reads that go straight to the
// cache, or to another process, see a write only once it has been sent.
func (s *WriteBehind[K, V]) GetOrLoad(ctx context.Context, key K, loader winnow.Loader[K, V]) (V, error) {
	switch change := s.queued(ctx, key); {
	case change == nil:
		return s.cache.GetOrLoad(ctx, key, loader)
	case change.Deleted:
		return change.Value, winnow.ErrNotFound
	default:
		return change.Value, nil
	}
}

// GetOrLoadAll is GetOrLoad for many keys, with results as the cache gives them.
func (s *WriteBehind[K, V]) GetOrLoadAll(ctx context.Context, keys []K, loader winnow.BulkLoader[K, V]) (map[K]V, error) {
	queued := make(map[K]V)
	rest := slices.DeleteFunc(slices.Clone(keys), func(key K) bool {
		change := s.queued(ctx, key)
		if change != nil && !change.Deleted {
			queued[key] = change.Value
		}
		return change != nil
	})
	if len(rest) == 0 {
		return queued, nil
	}
	values, err := s.cache.GetOrLoadAll(ctx, rest, loader)
	if values == nil {
		return queued, err
	}
	maps.Copy(values, queued)
	return values, err
}

func (s *WriteBehind[K, V]) queued(ctx context.Context, key K) *Change[K, V] {
	change := s.queue.latest(key)
	if change != nil && s.options.OnLookup != nil {
		s.options.OnLookup(ctx, queueLayer, true)
	}
	return change
}

// Set queues a value, which must not be changed afterwards. If the queue is full
// and does not have the key, it waits for room until ctx ends. After an error
// the value is not queued.
func (s *WriteBehind[K, V]) Set(ctx context.Context, key K, value V) error {
	return s.queue.put(ctx, &Change[K, V]{Key: key, Value: value})
}

// Delete is Set for a deletion.
func (s *WriteBehind[K, V]) Delete(ctx context.Context, key K) error {
	return s.queue.put(ctx, &Change[K, V]{Key: key, Deleted: true})
}

// Flush sends the writes that were queued before the call, and returns once each
// has been written, or a later one of its key has, or it has gone to OnFailure. It
// also waits until their keys have been invalidated, or that has been given up.
// If ctx ends first, they stay queued.
//
// It returns an error if one of them fails for good, or if an earlier one did
// and no Flush has said so.
func (s *WriteBehind[K, V]) Flush(ctx context.Context) error {
	f := s.queue.beginFlush()
	select {
	case <-f.done:
	case <-ctx.Done():
	}
	left, err := s.queue.endFlush(f)
	if left > 0 {
		return errors.Join(fmt.Errorf("store: the flush was cut short with %s still queued: %w", countWrites(left), ctx.Err()), err)
	}
	return err
}

// Close flushes, and further writes get an error that matches [winnow.ErrClosed].
// If ctx ends first, it cancels the writer and gives what is left to OnFailure,
// which may take two seconds more than OnFailure does. It leaves the cache open,
// and may be called again.
func (s *WriteBehind[K, V]) Close(ctx context.Context) error {
	f := s.queue.close()
	select {
	case <-s.stopped:
	case <-ctx.Done():
		s.abort(fmt.Errorf("%w, and Close ran out of time: %w", closedError{}, ctx.Err()))
		<-s.stopped
	}
	_, err := s.queue.endFlush(f)
	return err
}

// Stats returns the queue's state and totals, all read at one instant.
func (s *WriteBehind[K, V]) Stats() Stats { return s.queue.stats() }
