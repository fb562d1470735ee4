package store

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/winnow/winnow"
)

const (
	// invalidationsAtOnce hides the round trips to a shared cache, and stays within
	// the smallest pool that go-redis makes.
	invalidationsAtOnce = 8
	// debtsAtOnce is how many are settled together.
	debtsAtOnce = 1024
	// glance is how long a call is waited for when there is no time for it.
	glance = 10 * time.Millisecond
)

// payDebts invalidates what the origin has taken, until ctx ends.
func (s *WriteBehind[K, V]) payDebts(ctx context.Context) {
	for ctx.Err() == nil {
		if due, again := s.queue.nextDebts(); len(due) > 0 {
			s.pay(ctx, due)
		} else {
			sleep(ctx, again, s.queue.debts.wake)
		}
	}
}

func (s *WriteBehind[K, V]) pay(ctx context.Context, due []*debt[K, V]) {
	var paid, again, lost []*debt[K, V]
	var failure error
	for i, err := range s.invalidate(ctx, keysOwed(due)) {
		d := due[i]
		switch d.lastErr, failure = err, cmp.Or(failure, err); {
		case err == nil:
			paid = append(paid, d)
		case errors.Is(err, winnow.ErrClosed), ctx.Err() == nil && s.outOfTime(&d.failingSince) && !s.queue.superseded(d):
			lost = append(lost, d)
		default:
			again = append(again, d)
		}
	}
	if len(again) > 0 {
		s.options.logger().Warn("store: an invalidation failed, and will be tried again", "keys", len(again), "error", failure, stackOf(failure))
	}
	// The keys that hung go last, or those of one dead server would use up every
	// attempt before the others were tried.
	hung := min(len(again), invalidationsAtOnce)
	s.queue.attempted(paid, slices.Concat(again[hung:], again[:hung]), failure)
	s.report(lost)
}

func keysOwed[K comparable, V any](debts []*debt[K, V]) []K {
	keys := make([]K, len(debts))
	for i, d := range debts {
		keys[i] = d.change.Key
	}
	return keys
}

// invalidate returns an error or nil for each key. Once one has waited in vain for
// the grace period, the rest are not tried.
func (s *WriteBehind[K, V]) invalidate(ctx context.Context, keys []K) []error {
	errs := make([]error, len(keys))
	group, trying := errgroup.WithContext(ctx)
	group.SetLimit(invalidationsAtOnce)
	for i, key := range keys {
		group.Go(func() error {
			if i >= invalidationsAtOnce && trying.Err() != nil {
				errs[i] = context.Cause(trying)
				return nil
			}
			ctx, cancel := context.WithTimeout(ctx, grace)
			defer cancel()
			if errs[i] = s.delete(ctx, key); ctx.Err() != nil {
				return errs[i]
			}
			return nil
		})
	}
	_ = group.Wait() // the errors are in errs
	s.queue.count(func(totals *Stats) {
		for _, err := range errs {
			if err != nil {
				totals.InvalidationErrors++
			}
		}
	})
	return errs
}

// delete does not wait for a cache that goes on after ctx has ended, as the tier does.
func (s *WriteBehind[K, V]) delete(ctx context.Context, key K) error {
	result := start(func() error { return s.cache.Delete(ctx, key) })
	select {
	case err := <-result:
		return err
	case <-ctx.Done():
	}
	select {
	case err := <-result:
		return err
	case <-time.After(glance):
		return context.Cause(ctx)
	}
}
