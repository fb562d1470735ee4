package store

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

// send empties the queue, one batch at a time, until it is closed and empty or
// ctx ends.
func (s *WriteBehind[K, V]) send(ctx context.Context) {
	defer close(s.stopped)
	defer s.queue.items.Close()
	invalidating, stop := context.WithCancel(ctx)
	var invalidator sync.WaitGroup
	invalidator.Go(func() { s.payDebts(invalidating) })
	invalidator.Go(func() { s.retryDebts(invalidating) })
	for finished := false; !finished && ctx.Err() == nil; {
		var b batch[K, V]
		var again time.Time
		if b, again, finished = s.queue.next(); len(b.items) > 0 {
			s.attempt(ctx, b)
		} else if !finished {
			sleep(ctx, again, s.queue.wake)
		}
	}
	stop()
	invalidator.Wait()
	if ctx.Err() != nil {
		s.abandon(context.Cause(ctx))
	}
}

// sleep takes a time of zero for never.
func sleep(ctx context.Context, until time.Time, wake <-chan struct{}) {
	var alarm <-chan time.Time
	if !until.IsZero() {
		alarm = time.After(time.Until(until))
	}
	select {
	case <-alarm:
	case <-wake:
	case <-ctx.Done():
	}
}

// attempt writes a batch, and fills the cache or leaves it to be invalidated.
func (s *WriteBehind[K, V]) attempt(ctx context.Context, b batch[K, V]) {
	if err := s.write(ctx, b.items); err != nil {
		s.writeFailed(ctx, b, err)
		return
	}
	s.queue.originAnswered()
	s.queue.owe(s.fill(b.items))
	s.report(s.queue.excessDebts())
}

func (s *WriteBehind[K, V]) write(ctx context.Context, items []*item[K, V]) (err error) {
	changes := make([]Change[K, V], len(items))
	for i, it := range items {
		changes[i] = *it.sent
	}
	s.calling.Lock()
	defer s.calling.Unlock()
	limited, cancel := context.WithTimeout(ctx, s.options.WriteTimeout)
	defer cancel()
	// Even past its timeout the writer is waited for, or a retry could overtake it.
	result := start(func() error { return s.options.Write(limited, changes) })
	select {
	case err = <-result:
	case <-ctx.Done():
		select {
		case err = <-result:
		case <-time.After(grace):
			err = errors.New("store: Write has not returned")
		}
	}
	s.queue.count(func(totals *Stats) {
		if totals.Batches++; err != nil {
			totals.BatchErrors++
		}
	})
	if errors.As(err, new(panicError)) {
		return fmt.Errorf("%w: %w", ErrRejected, err)
	}
	return err
}

func (s *WriteBehind[K, V]) writeFailed(ctx context.Context, b batch[K, V], err error) {
	items := b.items
	rejected, alone := errors.Is(err, ErrRejected), len(items) == 1
	switch {
	case rejected:
		s.queue.originAnswered()
	case !alone || b.failingSince.IsZero(): // a known suspect says nothing of the origin
		s.queue.originFailed()
	}
	b.lastErr = err
	switch {
	case ctx.Err() != nil:
		s.queue.retry(b, items) // for abandon to find
		return
	case rejected && alone, !rejected && s.outOfTime(&b.failingSince):
		s.giveUp(ctx, items, err)
		return
	case rejected:
		b.failures = 0
	default:
		b.failures++
		s.options.logger().Warn("store: a batch failed, and will be tried again", "writes", len(items), "error", err)
	}
	half := len(items) / 2
	s.queue.retry(b, items[:half])
	s.queue.retry(b, items[half:])
}

// outOfTime notes a failure, and reports whether they have gone on too long.
func (s *WriteBehind[K, V]) outOfTime(failingSince *time.Time) bool {
	if failingSince.IsZero() {
		*failingSince = time.Now()
	}
	return time.Since(*failingSince) >= s.options.RetryFor
}

// fill settles the items whose values the cache takes, and returns the others.
func (s *WriteBehind[K, V]) fill(items []*item[K, V]) (rest []*item[K, V]) {
	filled := make([]bool, len(items))
	if err := <-start(func() error {
		for i, it := range items {
			filled[i] = s.cache.fill(*it.sent)
		}
		return nil
	}); err != nil {
		s.options.logger().Warn("store: a written value could not be cached", "error", err, stackOf(err))
	}
	for i, it := range items {
		if filled[i] {
			s.queue.settle(it, nil)
		} else {
			rest = append(rest, it)
		}
	}
	return rest
}
