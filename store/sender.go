package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/winnow/winnow"
)

// invalidationsAtOnce hides the round trips to a shared cache, and stays within
// the smallest pool that go-redis makes.
const invalidationsAtOnce = 8

// send empties the queue, one batch at a time, until it is closed and empty or
// ctx ends.
func (s *WriteBehind[K, V]) send(ctx context.Context) {
	defer close(s.stopped)
	defer s.queue.items.Close()
	for ctx.Err() == nil {
		switch b, again, finished := s.queue.next(); {
		case finished:
			return
		case len(b.items) > 0:
			s.attempt(ctx, b)
		default:
			s.sleep(ctx, again)
		}
	}
	s.abandon(context.Cause(ctx))
}

func (s *WriteBehind[K, V]) sleep(ctx context.Context, until time.Time) {
	var alarm <-chan time.Time
	if !until.IsZero() {
		alarm = time.After(time.Until(until))
	}
	select {
	case <-alarm:
	case <-s.queue.wake:
	case <-ctx.Done():
	}
}

// attempt writes a batch and brings the cache in step. An item that lacks only
// its invalidation is not written again: that could undo another process's write.
func (s *WriteBehind[K, V]) attempt(ctx context.Context, b batch[K, V]) {
	var written, unwritten []*item[K, V]
	for _, it := range b.items {
		if it.written {
			written = append(written, it)
		} else {
			unwritten = append(unwritten, it)
		}
	}
	if len(unwritten) > 0 {
		if err := s.write(ctx, unwritten); err != nil {
			s.writeFailed(ctx, b, unwritten, err)
		} else {
			s.queue.originAnswered()
			b.writeFailing = time.Time{}
			written = append(written, s.fill(unwritten)...)
		}
	}
	s.publish(ctx, b, written)
}

func (s *WriteBehind[K, V]) write(ctx context.Context, items []*item[K, V]) (err error) {
	changes := make([]Change[K, V], len(items))
	for i, it := range items {
		changes[i] = *it.sent
	}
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
	if errors.Is(err, errPanicked) {
		return fmt.Errorf("%w: %w", ErrRejected, err)
	}
	return err
}

func (s *WriteBehind[K, V]) writeFailed(ctx context.Context, b batch[K, V], items []*item[K, V], err error) {
	rejected, alone := errors.Is(err, ErrRejected), len(items) == 1
	switch {
	case rejected:
		s.queue.originAnswered()
	case !alone || b.writeFailing.IsZero(): // a known suspect says nothing of the origin
		s.queue.originFailed()
	}
	b.lastErr = err
	switch {
	case ctx.Err() != nil:
		s.queue.retry(b, items) // for abandon to find
		return
	case rejected && alone, !rejected && s.outOfTime(&b.writeFailing):
		s.giveUp(ctx, items, func(*item[K, V]) error { return err })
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
		s.options.logger().Warn("store: a written value could not be cached", "error", err)
	}
	for i, it := range items {
		if it.written = true; filled[i] {
			s.queue.settle(it, nil)
		} else {
			rest = append(rest, it)
		}
	}
	return rest
}

// publish invalidates items that the origin has, and settles them.
func (s *WriteBehind[K, V]) publish(ctx context.Context, b batch[K, V], items []*item[K, V]) {
	var failed []*item[K, V]
	var failure error
	for i, err := range s.invalidate(ctx, items) {
		if err == nil {
			s.queue.settle(items[i], nil)
		} else {
			failed, failure = append(failed, items[i]), cmp.Or(failure, err)
		}
	}
	switch {
	case failure == nil:
	case errors.Is(failure, winnow.ErrClosed), ctx.Err() == nil && s.outOfTime(&b.invalidationFailing):
		s.handOver(failed, slices.Repeat([]error{verdict(nil, failure)}, len(failed)))
	default:
		b.failures++
		s.options.logger().Warn("store: an invalidation failed, and will be tried again", "keys", len(failed), "error", failure)
		// The keys that hung go last, or those of one dead server would use up every
		// attempt before the others were tried.
		hung := min(len(failed), invalidationsAtOnce)
		s.queue.retry(b, slices.Concat(failed[hung:], failed[:hung]))
	}
}

// invalidate returns an error or nil for each item. Once one has waited in vain
// for the grace period, the rest do not wait at all.
func (s *WriteBehind[K, V]) invalidate(ctx context.Context, items []*item[K, V]) []error {
	errs := make([]error, len(items))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(invalidationsAtOnce)
	for i, it := range items {
		group.Go(func() error {
			ctx, cancel := context.WithTimeout(ctx, grace)
			defer cancel()
			guard(func() error { return s.cache.Delete(ctx, it.sent.Key) }, func(err error) {
				if errs[i] = err; err != nil {
					s.queue.count(func(totals *Stats) { totals.InvalidationErrors++ })
				}
			})
			return ctx.Err()
		})
	}
	_ = group.Wait() // the errors are in errs
	return errs
}
