package tiered

// While a key's loads fail, its callers get the stale value at once, and the origin is
// tried less and less often. That is noted apart from the records, since the stale value
// may be in Redis alone.

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/jitter"
)

// maxSetbacks bounds their memory. A key that is forgotten is only tried again sooner.
const maxSetbacks = 10_000

// setback is a key's run of failed loads.
type setback struct {
	err      error // the last
	failures int64
	retryAt  time.Duration
}

type setbacks[K comparable] struct {
	mu    sync.Mutex
	byKey map[K]setback
}

func (s *setbacks[K]) note(key K, err error, rules *lifetime.Rules, now time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byKey == nil {
		s.byKey = make(map[K]setback)
	}
	last, known := s.byKey[key]
	if !known && len(s.byKey) >= maxSetbacks {
		for other := range s.byKey {
			delete(s.byKey, other)
			break
		}
	}
	s.byKey[key] = setback{err, last.failures + 1, now + rules.Backoff(last.failures, jitter.Uniform)}
}

func (s *setbacks[K]) forget(key K) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if delete(s.byKey, key); len(s.byKey) == 0 {
		s.byKey = nil // a map never shrinks
	}
}

// consult returns the error of the key's last load, if that failed. Once the pause is
// over, it tells one caller to retry.
func (s *setbacks[K]) consult(key K, rules *lifetime.Rules, now time.Duration) (retry bool, failure error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	last, known := s.byKey[key]
	if retry = known && now >= last.retryAt; retry {
		last.retryAt = now + rules.Backoff(last.failures, jitter.Uniform)
		s.byKey[key] = last
	}
	return retry, last.err
}

// watchLoad notes the keys that a call to the loader fails to deliver. It does not wait
// for a loader that runs on past its timeout.
func (c *Cache[K, V]) watchLoad(ctx context.Context, stops []*stop[K, V]) (returned func(map[K]V, error)) {
	rules := c.lifetimes.Load()
	if rules.StaleIfError == 0 {
		return func(map[K]V, error) {}
	}
	note := func(values map[K]V, err error) {
		for _, s := range stops {
			if _, ok := values[s.key]; !ok {
				c.setbacks.note(s.key, err, rules, c.now())
			}
		}
	}
	unwatch := context.AfterFunc(ctx, func() {
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			note(nil, ctx.Err())
		}
	})
	return func(values map[K]V, err error) {
		if unwatch() && err != nil && !errors.Is(err, winnow.ErrNotFound) {
			note(values, err)
		}
	}
}

// backingOff returns the stale values that a miss gets at once, and one of the failures
// that are the reason. When a key's pause is over, one caller is left to load it. But if
// the origin hung last time, nobody is to wait, and the key is loaded in the background.
func (c *Cache[K, V]) backingOff(ctx context.Context, from source[K, V], keys ...K) (stale map[K]V, failure error) {
	rules := c.lifetimes.Load()
	if rules.StaleIfError == 0 || from.isNil() {
		return nil, nil
	}
	type verdict struct {
		err   error
		retry bool
	}
	var held []K
	verdicts := make(map[K]verdict)
	for _, key := range keys {
		if retry, err := c.setbacks.consult(key, rules, c.now()); err != nil && (!retry || errors.Is(err, context.DeadlineExceeded)) {
			held, verdicts[key] = append(held, key), verdict{err, retry}
		}
	}
	if len(held) == 0 || c.closed.Load() {
		return nil, nil
	}
	var due []K
	stale = make(map[K]V)
	for key, r := range c.fallbacks(ctx, held) {
		if c.now() < r.deadline {
			continue // another instance has loaded it
		}
		if stale[key], failure = r.value, verdicts[key].err; verdicts[key].retry {
			due = append(due, key)
		}
	}
	c.counts.staleServed.Add(uint64(len(stale)))
	if len(due) > 0 && c.refreshing.Load() < maxRefreshes {
		c.loadBehind(ctx, due, toLoad, from, func() {})
	}
	return stale, failure
}
