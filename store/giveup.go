package store

import (
	"context"
	"fmt"
	"slices"
)

// giveUp ends items whose write has failed for good. It may have been applied all
// the same, so their keys are invalidated: at once if the cache is well, or else later.
func (s *WriteBehind[K, V]) giveUp(ctx context.Context, items []*item[K, V], cause error) {
	down := s.queue.cacheFailure()
	errs := slices.Repeat([]error{down}, len(items))
	if down == nil {
		errs = s.invalidate(ctx, keysSent(items))
	}
	for i, err := range errs {
		if err != nil {
			s.queue.oweGivenUp(items[i], down == nil, err)
		}
	}
	s.handOver(items, func(i int) error { return verdict(cause, errs[i]) })
	s.report(s.queue.excessDebts())
}

func keysSent[K comparable, V any](items []*item[K, V]) []K {
	keys := make([]K, len(items))
	for i, it := range items {
		keys[i] = it.sent.Key
	}
	return keys
}

// abandon ends all that is in the queue, for a Close that has run out of time.
func (s *WriteBehind[K, V]) abandon(cause error) {
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	fresh, batches := s.queue.takeAll()
	var tried []*item[K, V]
	var causes []error
	for _, b := range batches {
		err := fmt.Errorf("%w; the last attempt failed with: %w", cause, b.lastErr)
		tried, causes = append(tried, b.items...), append(causes, slices.Repeat([]error{err}, len(b.items))...)
	}
	debts := s.queue.allDebts()
	errs := s.invalidate(ctx, append(keysSent(tried), keysOwed(debts)...))
	s.handOver(tried, func(i int) error { return verdict(causes[i], errs[i]) })
	for i, d := range debts {
		d.lastErr = errs[len(tried)+i]
	}
	s.report(debts)
	s.handOver(fresh, func(int) error { return cause })
}

// handOver gives items to OnFailure and then settles them, so that it has run when
// a Flush returns.
func (s *WriteBehind[K, V]) handOver(items []*item[K, V], errOf func(i int) error) {
	var lost losses
	for i, it := range items {
		s.fail(it.sent, errOf(i), &lost)
		s.queue.settle(it, errOf(i))
	}
	s.log(lost)
}

// report is handOver for debts, of which those without an error have been paid.
func (s *WriteBehind[K, V]) report(debts []*debt[K, V]) {
	var lost losses
	for _, d := range debts {
		err := verdict(nil, d.lastErr)
		if err != nil && d.change != nil {
			s.fail(d.change, err, &lost)
		}
		s.queue.settleDebt(d, err)
	}
	s.log(lost)
}

func (s *WriteBehind[K, V]) fail(change *Change[K, V], err error, lost *losses) {
	s.calling.Lock()
	defer s.calling.Unlock()
	lost.add(err)
	if err := <-start(func() error { s.options.OnFailure(*change, err); return nil }); err != nil {
		s.options.logger().Error("store: OnFailure did not return", "error", err, stackOf(err))
	}
}

func (s *WriteBehind[K, V]) log(lost losses) {
	if lost.count > 0 {
		s.options.logger().Error("store: writes failed for good", "writes", lost.count, "error", lost.first, stackOf(lost.first))
	}
}
