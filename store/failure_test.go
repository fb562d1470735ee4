package store_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
)

// poison makes any batch that has the value 37 fail.
func (o *origin) poison(fail func() error) {
	o.intercept(func(_ context.Context, changes []change) error {
		if slices.ContainsFunc(changes, func(c change) bool { return c.Value == 37 }) {
			return fail()
		}
		o.apply(changes...)
		return nil
	})
}

func TestABadChangeFailsAlone(t *testing.T) {
	for want, fail := range map[string]func() error{
		"too long":       func() error { return fmt.Errorf("%w: too long", store.ErrRejected) },
		"no telling":     func() error { return errors.New("no telling") },
		"panic: boom":    func() error { panic("boom") },
		"runtime.Goexit": func() error { runtime.Goexit(); return nil },
	} {
		inBubble(t, want, func(t *testing.T) {
			b := newBehind(t, behindOptions{})
			b.poison(fail)
			b.putKeys(100)
			began := time.Now()
			flushed := begin(func() error { return b.Flush(t.Context()) })
			pass(15 * time.Second)
			require.Len(t, b.contents(), 99)

			require.ErrorContains(t, <-flushed, want)
			require.Equal(t, []change{set(37, 37)}, b.lost)
			require.ErrorContains(t, b.causes[0], want)
			b.requireNotFound(t, b, 37)
			if errors.Is(b.causes[0], store.ErrRejected) {
				require.LessOrEqual(t, len(b.tried()), 1+2*7)
			} else {
				require.InDelta(t, 305, time.Since(began).Seconds(), 5)
			}
		})
	}
}

func TestABadChangeHoldsUpNothingAndCanBeReplaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBehind(t, behindOptions{BatchSize: 1, RetryFor: winnow.Forever})
		b.poison(func() error { return errDown })
		b.put(set(1, 37))
		pass(time.Hour)
		b.put(set(2, 20))
		pass(0)
		require.Equal(t, map[int]int{2: 20}, b.contents())
		require.Equal(t, time.Hour, b.Stats().Lag)

		b.put(set(1, 38))
		b.flush()
		require.Equal(t, 38, b.contents()[1])
	})
}

func TestRetriesBackOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBehind(t, behindOptions{Backoff: time.Second, RetryFor: 20 * time.Minute})
		var times []time.Time
		b.intercept(func(context.Context, []change) error {
			times = append(times, time.Now())
			return errDown
		})
		b.putKeys(1)
		require.ErrorIs(t, b.Flush(t.Context()), errDown)
		require.Greater(t, len(times), 12)
		for i, longest := 1, time.Second; i < len(times); i, longest = i+1, min(2*longest, 100*time.Second) {
			require.WithinRange(t, times[i], times[i-1].Add(longest/2), times[i-1].Add(longest))
		}
	})
}

func TestAnOriginThatIsDownIsNotHammered(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBehind(t, behindOptions{})
		b.failWith(errDown)
		b.putKeys(10_000)
		pass(4 * time.Minute)
		require.Less(t, len(b.tried()), 60)

		b.intercept(nil)
		pass(10 * time.Second)
		require.Len(t, b.contents(), 10_000)
		require.Less(t, len(b.tried()), 220, "the batches are still large")
	})
}

func TestAWriteThatFailsForGoodMayHaveBeenApplied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBehind(t, behindOptions{})
		b.put(set(1, 10))
		b.flush()
		b.intercept(func(_ context.Context, changes []change) error {
			b.apply(changes...)
			return errDown
		})
		b.put(set(1, 11))
		require.ErrorIs(t, b.Flush(t.Context()), errDown)
		b.requireRead(t, b, 1, 11)
	})
}

func TestASlowWriterIsCancelledButNotOvertaken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBehind(t, behindOptions{BatchSize: 1, WriteTimeout: time.Second})
		b.intercept(func(ctx context.Context, changes []change) error {
			b.intercept(nil)
			<-ctx.Done()
			time.Sleep(time.Minute)
			b.apply(changes...)
			return ctx.Err()
		})
		b.put(set(1, 11))
		pass(0)
		b.put(set(1, 12))
		pass(time.Hour)
		require.Equal(t, map[int]int{1: 12}, b.contents())
	})
}

func TestTheWriterOwnsItsSlice(t *testing.T) {
	b := newBehind(t, behindOptions{})
	b.intercept(func(_ context.Context, changes []change) error {
		b.apply(changes...)
		clear(changes)
		return nil
	})
	b.put(set(1, 11))
	b.flush()
	b.requireRead(t, b, 1, 11)
	b.requireNotFound(t, b, 0)
}

func TestPanicsDoNotStopTheQueue(t *testing.T) {
	var log strings.Builder
	cache := newCache(t, awkwardCosts)
	b := newBehindOver(t, store.Local(cache), newOrigin(), behindOptions{
		OnFailure: func(change, error) { panic("no outbox") },
		Logger:    slog.New(slog.NewTextHandler(&log, nil)),
	})
	b.put(set(1, 10), set(2, 20))
	b.flush()
	b.put(set(1, -2), set(2, 21))
	b.flush()
	require.Zero(t, cache.Len(), "the old values are gone")

	b.failWith(store.ErrRejected)
	b.put(set(3, 30), set(4, 40))
	require.ErrorContains(t, b.Close(t.Context()), "2 writes")
	require.Contains(t, log.String(), "panic: no cost")
	require.Contains(t, log.String(), "panic: no outbox")
}

func TestAPanicsStackIsLoggedAndKeptOutOfItsMessage(t *testing.T) {
	var log strings.Builder
	b := newBehind(t, behindOptions{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	b.poison(func() error { panic("boom") })
	b.put(set(37, 37))
	err := b.Close(t.Context()) // which waits for the log, as Flush does not
	require.ErrorContains(t, err, "panic: boom")
	require.NotContains(t, err.Error(), "failure_test.go")
	require.NotErrorIs(t, err, winnow.ErrLoaderPanicked)
	var details *winnow.PanicError
	require.ErrorAs(t, err, &details)
	require.Contains(t, string(details.Stack), "failure_test.go")
	require.Contains(t, log.String(), "failure_test.go")
}

func TestFailuresAreLoggedWithoutKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		b := newBehind(t, behindOptions{Logger: slog.New(slog.NewTextHandler(&log, nil))})
		b.failWith(errDown)
		b.put(set(123456, 654321))
		require.Error(t, b.Close(t.Context()))
		require.Contains(t, log.String(), `WARN msg="store: a batch failed, and will be tried again" writes=1 error="the origin is down"`)
		require.Contains(t, log.String(), `ERROR msg="store: writes failed for good" writes=1`)
		require.NotRegexp(t, "123456|654321", log.String())
	})
}

// overFailingCache returns a store whose cache has 10 for key 1, and cannot be
// invalidated while down is set.
func overFailingCache(t *testing.T) (b *behind, down *atomic.Bool) {
	down = new(atomic.Bool)
	down.Store(true)
	b = newBehindOver(t, flakyCache{store.Local(newCache(t, cacheOptions{})), func(context.Context) error {
		if down.Load() {
			return errNoCache
		}
		return nil
	}}, newOrigin(), behindOptions{})
	b.apply(set(1, 10))
	b.requireRead(t, b, 1, 10)
	return b, down
}

func TestAFailedInvalidation(t *testing.T) {
	inBubble(t, "is retried without the write", func(t *testing.T) {
		b, down := overFailingCache(t)
		b.put(set(1, 11))
		flushed := begin(func() error { return b.Flush(t.Context()) })
		pass(time.Minute)
		requireWaiting(t, flushed)
		b.requireRead(t, b, 1, 11)
		require.Greater(t, b.Stats().InvalidationErrors, uint64(5))

		b.apply(set(1, 12)) // by another process
		down.Store(false)
		require.NoError(t, <-flushed)
		b.requireRead(t, b, 1, 12)
	})
	inBubble(t, "does not keep later writes from the origin", func(t *testing.T) {
		b, _ := overFailingCache(t)
		b.put(set(1, 11))
		pass(time.Minute)
		b.put(set(1, 12), set(2, 20))
		pass(10 * time.Second)
		require.Equal(t, map[int]int{1: 12, 2: 20}, b.contents())
	})
	inBubble(t, "does not use up a later write's retries", func(t *testing.T) {
		b, down := overFailingCache(t)
		b.put(set(1, 11))
		pass(4*time.Minute + 50*time.Second)
		b.failWith(errDown)
		b.put(set(1, 12))
		pass(time.Minute)
		down.Store(false)
		b.intercept(nil)
		b.flush()
		b.requireRead(t, b, 1, 12)
	})
	for name, limit := range map[string]time.Duration{"is handed over in the end": time.Hour, "is handed over by Close": time.Second} {
		inBubble(t, name, func(t *testing.T) {
			b, _ := overFailingCache(t)
			b.put(set(1, 11))
			require.ErrorIs(t, b.Close(within(t, limit)), store.ErrNotInvalidated)
			require.Equal(t, []change{set(1, 11)}, b.lost)
			require.ErrorIs(t, b.causes[0], errNoCache)
			require.Len(t, b.tried(), 1)
		})
	}
}

// overSilentCache returns a store whose cache answers only once back is closed.
func overSilentCache(t *testing.T, options behindOptions) (b *behind, back chan struct{}) {
	back = make(chan struct{})
	return newBehindOver(t, flakyCache{store.Local(newCache(t, cacheOptions{})), func(ctx context.Context) error {
		select {
		case <-back:
			return nil
		case <-ctx.Done():
			return errNoCache
		}
	}}, newOrigin(), options), back
}

func TestACacheThatIsDownCostsTheOriginNoWrite(t *testing.T) {
	inBubble(t, "and no time", func(t *testing.T) {
		b, back := overSilentCache(t, behindOptions{})
		began := time.Now()
		b.putKeys(5000)
		synctest.Wait()
		require.Len(t, b.contents(), 5000)
		require.Zero(t, time.Since(began))
		b.requireRead(t, b, 7, 7)
		require.Equal(t, 5000, b.Stats().Queued)
		close(back)
		b.flush()
	})
	inBubble(t, "when there are more than can be remembered", func(t *testing.T) {
		b, back := overSilentCache(t, behindOptions{MaxQueued: 10})
		began := time.Now()
		b.putKeys(1000)
		synctest.Wait()
		require.Len(t, b.contents(), 1000)
		require.InDelta(t, 1, time.Since(began).Seconds(), 0.05, "it takes that long to tell a silent cache from a slow one")
		require.Equal(t, 100, b.Stats().Queued)
		close(back)
		require.ErrorIs(t, b.Flush(t.Context()), store.ErrNotInvalidated)
		require.Len(t, b.lost, 900)
	})
	inBubble(t, "when Close has little time", func(t *testing.T) {
		b, _ := overSilentCache(t, behindOptions{BatchSize: 7, Delay: time.Hour})
		b.putKeys(1000)
		require.ErrorIs(t, b.Close(within(t, time.Millisecond)), store.ErrNotInvalidated)
		require.Len(t, b.contents(), 1000)
	})
	inBubble(t, "of a key that is written again and again", func(t *testing.T) {
		b, back := overSilentCache(t, behindOptions{BatchSize: 1})
		for value := range 100 {
			b.put(set(1, value))
			synctest.Wait()
			require.Equal(t, map[int]int{1: value}, b.contents())
			pass(300 * time.Millisecond)
		}
		close(back)
		b.flush()
		require.GreaterOrEqual(t, b.Stats().Coalesced, uint64(95), "all but those that were under way")
	})
	inBubble(t, "and a rejected change is not read meanwhile", func(t *testing.T) {
		b, _ := overSilentCache(t, behindOptions{BatchSize: 1})
		b.put(set(1, 11))
		pass(2 * time.Second)
		b.failWith(store.ErrRejected)
		b.put(set(1, 12))
		pass(100 * time.Millisecond)
		require.Equal(t, []change{set(1, 12)}, b.lost)
		b.requireRead(t, b, 1, 11)
	})
}

func TestInvalidatingALargeBatch(t *testing.T) {
	overCacheTaking := func(t *testing.T, roundTrip time.Duration) *behind {
		b := newBehindOver(t, flakyCache{store.Local(newCache(t, cacheOptions{})), func(ctx context.Context) error {
			select {
			case <-time.After(roundTrip):
				return nil
			case <-ctx.Done():
				return errNoCache
			}
		}}, newOrigin(), behindOptions{BatchSize: 1000})
		b.putKeys(1000)
		return b
	}
	inBubble(t, "takes as long as a slow cache needs", func(t *testing.T) {
		b := overCacheTaking(t, 100*time.Millisecond)
		require.NoError(t, b.Flush(within(t, 13*time.Second)))
		require.Zero(t, b.Stats().InvalidationErrors)
	})
	inBubble(t, "waits once for a cache that is down", func(t *testing.T) {
		b := overCacheTaking(t, time.Hour)
		pass(1100 * time.Millisecond)
		require.EqualValues(t, 1000, b.Stats().InvalidationErrors)
	})
}

// partlyDownCache never answers for a third of the keys, like a Cluster that has
// lost a primary.
type partlyDownCache struct{ store.Cache[int, int] }

func (c partlyDownCache) Delete(ctx context.Context, key int) error {
	if key%3 == 0 {
		<-ctx.Done()
	}
	if ctx.Err() != nil {
		return errNoCache
	}
	return c.Cache.Delete(ctx, key)
}

func TestKeysThatCannotBeInvalidatedDoNotStarveTheOthers(t *testing.T) {
	start := func(t *testing.T, options behindOptions) *behind {
		return newBehindOver(t, partlyDownCache{store.Local(newCache(t, cacheOptions{}))}, newOrigin(), options)
	}
	inBubble(t, "in a burst", func(t *testing.T) {
		b := start(t, behindOptions{})
		b.putKeys(3000)
		pass(2500 * time.Millisecond)
		require.EqualValues(t, 2000, b.Stats().Written)
		require.NotZero(t, b.Stats().InvalidationErrors)
	})
	inBubble(t, "late in the outage", func(t *testing.T) {
		b := start(t, behindOptions{BatchSize: 1, MaxQueued: 100})
		for key := range 500 {
			b.put(set(3*key, 0))
		}
		pass(time.Minute)
		for key := range 100 {
			b.put(set(3000+3*key, 0))
			pass(100 * time.Millisecond)
			b.put(set(3*key+1, 0))
			pass(50 * time.Millisecond)
			require.EqualValues(t, key+1, b.Stats().Written)
		}
		require.Equal(t, 600, b.Stats().Queued)
	})
}

func TestACacheThatIsDownIsNotFlooded(t *testing.T) {
	for name, hangs := range map[string]bool{"refusing": false, "silent": true} {
		inBubble(t, name, func(t *testing.T) {
			var calls atomic.Int64
			b := newBehindOver(t, flakyCache{store.Local(newCache(t, cacheOptions{})), func(ctx context.Context) error {
				if calls.Add(1); hangs {
					<-ctx.Done()
				}
				return errNoCache
			}}, newOrigin(), behindOptions{})
			b.putKeys(5000)
			pass(time.Minute)
			require.InDelta(t, 40, calls.Load()/60, 10, "calls a second")
			pass(6 * time.Minute)
			require.NotZero(t, b.Stats().Failed)
		})
	}
}

func TestRejectedChangesDoNotWaitForACacheThatIsDown(t *testing.T) {
	inBubble(t, "and are invalidated once it is back", func(t *testing.T) {
		b, back := overSilentCache(t, behindOptions{BatchSize: 1})
		b.apply(set(7, 70))
		b.requireRead(t, b, 7, 70)
		b.intercept(func(_ context.Context, changes []change) error {
			b.apply(changes...)
			return store.ErrRejected
		})
		b.putKeys(500)
		flushed := begin(func() error { return b.Flush(t.Context()) })
		pass(time.Second)
		require.EqualValues(t, 500, b.Stats().Failed, "only the first has waited")
		requireWaiting(t, flushed)
		close(back)
		require.ErrorContains(t, <-flushed, "500 writes")
		b.requireRead(t, b, 7, 7)
	})
	inBubble(t, "and go to OnFailure once, as does an earlier write", func(t *testing.T) {
		b, _ := overFailingCache(t)
		b.put(set(1, 11))
		pass(time.Minute)
		b.failWith(store.ErrRejected)
		b.put(set(1, 12), set(2, 20))
		require.ErrorContains(t, b.Flush(t.Context()), "3 writes")
		require.Equal(t, []change{set(1, 12), set(2, 20), set(1, 11)}, b.lost)
		require.ErrorIs(t, b.causes[2], store.ErrNotInvalidated)
	})
}

// partlyHung is a cache that never answers for some keys.
type partlyHung struct {
	store.Cache[int, int]
	hangs func(key int) bool
}

func (c partlyHung) Delete(ctx context.Context, key int) error {
	if c.hangs(key) {
		<-ctx.Done()
		return errNoCache
	}
	return c.Cache.Delete(ctx, key)
}

func TestOneSlowCallDoesNotHideAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slowThenSilent := func(key int) bool {
			if key < 0 {
				time.Sleep(600 * time.Millisecond)
			}
			return key >= 0
		}
		b := newBehindOver(t, partlyHung{store.Local(newCache(t, cacheOptions{})), slowThenSilent}, newOrigin(), behindOptions{BatchSize: 1000})
		b.put(set(-1, 0))
		b.flush()
		began := time.Now()
		b.putKeys(25_000)
		require.LessOrEqual(t, time.Since(began), 2*time.Second)
	})
}

func TestARejectedChangeDoesNotHideAnEarlierWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var down atomic.Bool
		b := newBehindOver(t, partlyHung{store.Local(newCache(t, cacheOptions{})), func(int) bool { return down.Load() }}, newOrigin(), behindOptions{BatchSize: 1})
		b.apply(set(1, 10))
		b.requireRead(t, b, 1, 10)
		down.Store(true)
		b.put(set(1, 11))
		pass(2 * time.Second)
		b.failWith(store.ErrRejected)
		b.put(set(1, 12))
		pass(time.Second)
		require.EqualValues(t, 1, b.Stats().Failed)
		b.requireRead(t, b, 1, 11)
	})
}
