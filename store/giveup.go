package store

import (
	"context"
	"fmt"
	"slices"
)

// giveUp ends items that have been tried. A write that failed may have been
// applied all the same, so their keys are invalidated.
func (s *WriteBehind[K, V]) giveUp(ctx context.Context, items []*item[K, V], writeErr func(*item[K, V]) error) {
	errs := s.invalidate(ctx, items)
	for i, it := range items {
		errs[i] = verdict(writeErr(it), errs[i])
	}
	s.handOver(items, errs)
}

// abandon ends all that is in the queue, for a Close that has run out of time.
func (s *WriteBehind[K, V]) abandon(cause error) {
	fresh, batches := s.queue.takeAll()
	var tried []*item[K, V]
	writeErrs := make(map[*item[K, V]]error)
	for _, b := range batches {
		err := cause
		if b.lastErr != nil {
			err = fmt.Errorf("%w; the last attempt failed with: %w", cause, b.lastErr)
		}
		for _, it := range b.items {
			if tried = append(tried, it); !it.written {
				writeErrs[it] = err
			}
		}
	}
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	s.giveUp(ctx, tried, func(it *item[K, V]) error { return writeErrs[it] })
	s.handOver(fresh, slices.Repeat([]error{cause}, len(fresh)))
}

// handOver settles items, and first gives those with an error to OnFailure, so
// that it has run when a Flush returns.
func (s *WriteBehind[K, V]) handOver(items []*item[K, V], errs []error) {
	var lost losses
	for i, it := range items {
		if errs[i] != nil {
			lost.add(errs[i])
			if err := <-start(func() error { s.options.OnFailure(*it.sent, errs[i]); return nil }); err != nil {
				s.options.logger().Error("store: OnFailure did not return", "error", err)
			}
		}
		s.queue.settle(it, errs[i])
	}
	if lost.count > 0 {
		s.options.logger().Error("store: writes failed for good", "writes", lost.count, "error", lost.first)
	}
}
