package store

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/winnow/winnow"
)

const (
	// debtsAtOnce is how many are settled together.
	debtsAtOnce = 1024
	// glance is how long a call is waited for when there is no time for it.
	glance = 10 * time.Millisecond
)

// payDebts invalidates what the origin has taken, until ctx ends. It goes on to the
// next keys without waiting for those that hang.
func (s *WriteBehind[K, V]) payDebts(ctx context.Context) {
	var settling sync.WaitGroup
	defer settling.Wait()
	for pace := newPacer(s.slots); ctx.Err() == nil; {
		if due := s.queue.nextUntried(); len(due) > 0 {
			r := s.beginRound(ctx, pace, keysOwed(due))
			settling.Go(func() { s.settleRound(ctx, due, r) })
		} else {
			sleep(ctx, time.Time{}, s.queue.debts.untried.wake)
		}
	}
}

// retryDebts repeats the invalidations that failed, until ctx ends.
func (s *WriteBehind[K, V]) retryDebts(ctx context.Context) {
	for ctx.Err() == nil {
		if due, again := s.queue.nextRetries(); len(due) > 0 {
			s.settleRound(ctx, due, s.beginRound(ctx, newPacer(s.slots), keysOwed(due)))
		} else {
			sleep(ctx, again, s.queue.debts.retries.wake)
		}
	}
}

func (s *WriteBehind[K, V]) settleRound(ctx context.Context, due []*debt[K, V], r *round) {
	var paid, skipped, failed, lost []*debt[K, V]
	var failure error
	retry := due[0].tried
	for i, err := range s.endRound(r) {
		d := due[i]
		switch d.lastErr, failure = err, cmp.Or(failure, err); {
		case err == nil:
			paid = append(paid, d)
		case errors.Is(err, winnow.ErrClosed), ctx.Err() == nil && s.outOfTime(&d.failingSince) && !s.queue.superseded(d):
			lost = append(lost, d)
		case i >= r.begun:
			skipped = append(skipped, d)
		default:
			d.tried, failed = true, append(failed, d)
		}
	}
	// The keys that failed go last, or those of one dead server would use up every
	// attempt before the others were tried.
	again := slices.Concat(skipped, failed)
	if len(again) > 0 && (retry || s.queue.cacheFailure() == nil) {
		s.options.logger().Warn("store: an invalidation failed, and will be tried again", "keys", len(again), "error", failure, stackOf(failure))
	}
	s.queue.attempted(retry, paid, again, failure)
	s.report(lost)
}

func keysOwed[K comparable, V any](debts []*debt[K, V]) []K {
	keys := make([]K, len(debts))
	for i, d := range debts {
		keys[i] = d.key
	}
	return keys
}

// A round is the invalidation of some keys, in order.
type round struct {
	calls   sync.WaitGroup
	errs    []error
	begun   int   // the keys after these were skipped
	stopped error // why
}

// invalidate returns an error or nil for each key.
func (s *WriteBehind[K, V]) invalidate(ctx context.Context, keys []K) []error {
	return s.endRound(s.beginRound(ctx, newPacer(s.slots), keys))
}

// beginRound starts a call for each key, until the pacer refuses one.
func (s *WriteBehind[K, V]) beginRound(ctx context.Context, pace *pacer, keys []K) *round {
	r := &round{errs: make([]error, len(keys))}
	for i, key := range keys {
		end, err := pace.begin(ctx)
		if r.stopped = err; err != nil {
			break
		}
		r.begun++
		r.calls.Go(func() {
			r.errs[i] = s.delete(ctx, key)
			end(r.errs[i])
		})
	}
	return r
}

// endRound waits for the calls, and returns an error or nil for each key.
func (s *WriteBehind[K, V]) endRound(r *round) []error {
	r.calls.Wait()
	cause := cmp.Or(cmp.Or(r.errs...), r.stopped)
	var failures uint64
	for i := range r.errs {
		if i >= r.begun {
			r.errs[i] = cause
		}
		if r.errs[i] != nil {
			failures++
		}
	}
	s.queue.count(func(totals *Stats) { totals.InvalidationErrors += failures })
	return r.errs
}

// delete does not wait for a cache that goes on after its time is up, as the tier does.
func (s *WriteBehind[K, V]) delete(ctx context.Context, key K) error {
	ctx, cancel := context.WithTimeout(ctx, grace)
	defer cancel()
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
