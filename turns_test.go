package winnow_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func TestAWaitingCallerGoesBeforeBackgroundRefreshes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const due = 500
		c := newCache(t, intOptions{MaxEntries: 2 * due, TTR: time.Minute, TTL: time.Hour, MaxLoads: 1})
		o := newManualOrigin(t)
		fill(t, c, 0, due)
		time.Sleep(2 * time.Minute)
		for key := range due {
			_, err := c.GetOrLoad(t.Context(), key, o.load)
			require.NoError(t, err)
		}
		call := o.called()
		o.get(c, -1)
		o.refresh(c, 400) // which joins one that is queued
		for _, next := range []int{-1, 400, 1, 2} {
			call.give(0)
			call = o.called()
			require.Equal(t, []int{next}, call.keys)
		}
		require.NoError(t, c.Close())
	})
}

func TestRefreshesThatWaitForOneKeyDoNotAllGetAheadOfACaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const due, shared = 20, 100
		c := newCache(t, intOptions{MaxEntries: 1000, TTR: time.Minute, TTL: time.Hour, MaxLoads: 2})
		refresh := func(ctx context.Context, key int) (int, error) {
			_, _ = c.GetOrLoad(ctx, shared, loadInASecond)
			return loadInASecond(ctx, -key)
		}
		fill(t, c, 0, due)
		time.Sleep(2 * time.Minute)
		for key := range due {
			_, _ = c.GetOrLoad(t.Context(), key, refresh)
		}
		time.Sleep(1500 * time.Millisecond)
		began := time.Now()
		_, err := c.GetOrLoad(t.Context(), -1, loadInASecond)
		require.NoError(t, err)
		assert.Equal(t, 1500*time.Millisecond, time.Since(began))

		time.Sleep(time.Minute)
		for key := range due {
			requireValue(t, c, key, -key)
		}
	})
}

func TestLoadersThatGiveUpOnAnotherLoadStayWithinMaxLoads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 100, MaxLoads: 2})
		var running gauge
		origin := func(ctx context.Context, key int) (int, error) {
			running.add(1)
			defer running.add(-1)
			return loadInASecond(ctx, key)
		}
		inParallel(50, func(outer int) {
			_, err := c.GetOrLoad(t.Context(), outer, func(ctx context.Context, key int) (int, error) {
				briefly, cancel := context.WithTimeout(ctx, time.Millisecond)
				defer cancel()
				_, _ = c.GetOrLoad(briefly, -1, origin)
				return origin(ctx, key)
			})
			assert.NoError(t, err)
		})
		assert.EqualValues(t, 2, running.most.Load())
	})
}

func loadInASecond(_ context.Context, key int) (int, error) {
	time.Sleep(time.Second)
	return key, nil
}

func TestLoadersThatFanOutStayWithinMaxLoads(t *testing.T) {
	for name, patience := range map[string]time.Duration{"and wait": time.Hour, "and give up": time.Millisecond} {
		inBubble(t, name, func(t *testing.T) {
			const outers, inners = 5, 100
			c := newCache(t, intOptions{MaxEntries: 1000, MaxLoads: 2, LoadTimeout: winnow.Forever})
			var running gauge
			slow := func(_ context.Context, key int) (int, error) {
				running.add(1)
				defer running.add(-1)
				time.Sleep(time.Second)
				return key, nil
			}
			fanOut := func(ctx context.Context, outer int) (int, error) {
				ctx, cancel := context.WithTimeout(ctx, patience)
				defer cancel()
				var calls sync.WaitGroup
				for i := range inners {
					calls.Go(func() { _, _ = c.GetOrLoad(ctx, outers+outer*inners/2+i, slow) }) // half are shared
				}
				if calls.Wait(); ctx.Err() != nil {
					return outer, nil
				}
				return slow(ctx, outer)
			}
			inParallel(outers, func(outer int) {
				_, err := c.GetOrLoad(t.Context(), outer, fanOut)
				assert.NoError(t, err)
			})
			time.Sleep(time.Hour)
			assert.EqualValues(t, 2, running.most.Load())
			assert.Equal(t, outers+(outers+1)*inners/2, c.Len())
		})
	}
}

func TestALoaderGetsItsTurnBackFromTheLoadThatItWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 1}), newManualOrigin(t)
		outer := begin(t, func() (int, error) {
			return c.GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (int, error) { return c.GetOrLoad(ctx, 2, o.load) })
		})
		inner := o.called()
		o.get(c, 3)
		inner.give(20)
		outer.requireValue(20)
		require.Equal(t, []int{3}, o.called().keys)
	})
}

func TestNestedLoadsWithoutTheContextLastUntilTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 1})
		_, err := c.GetOrLoad(t.Context(), 1, func(context.Context, int) (int, error) { return c.GetOrLoad(t.Context(), 2, loadItself) })
		require.ErrorIs(t, err, context.DeadlineExceeded)
	})
}

func TestCachesThatReadEachOther(t *testing.T) {
	for name, limit := range map[string]int{"with MaxLoads on one": 0, "with MaxLoads on both": 1} {
		inBubble(t, name, func(t *testing.T) {
			caches := [...]*winnow.Cache[int, int]{
				newCache(t, intOptions{MaxEntries: 10, MaxLoads: 1}),
				newCache(t, intOptions{MaxEntries: 10, MaxLoads: limit}),
			}
			began := time.Now()
			inParallel(len(caches), func(i int) {
				_, _ = caches[i].GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (int, error) {
					time.Sleep(time.Second) // until both have their turns
					return caches[1-i].GetOrLoad(ctx, 2, loadItself)
				})
			})
			assert.Equal(t, []time.Duration{time.Second, time.Minute}[limit], time.Since(began))
		})
	}
}

// Each worker queries the origin while another of its goroutines waits for a shared key.
func TestLoadersThatWorkWhileTheyWaitStayWithinMaxLoads(t *testing.T) {
	const workers, shared, page = 50, -1, -2
	for name, inOneLoader := range map[string]bool{"started by callers": false, "started by a loader": true} {
		inBubble(t, name, func(t *testing.T) {
			c := newCache(t, intOptions{MaxEntries: 100, MaxLoads: 2, LoadTimeout: winnow.Forever})
			var running gauge
			worker := func(ctx context.Context, key int) (int, error) {
				running.add(1)
				defer running.add(-1)
				var side sync.WaitGroup
				defer side.Wait()
				side.Go(func() { _, _ = c.GetOrLoad(ctx, shared, loadInASecond) })
				return loadInASecond(ctx, key)
			}
			loadAll := func(ctx context.Context, _ int) (int, error) {
				inParallel(workers, func(key int) {
					_, err := c.GetOrLoad(ctx, key, worker)
					assert.NoError(t, err)
				})
				return 0, nil
			}
			if inOneLoader {
				_, _ = c.GetOrLoad(t.Context(), page, loadAll)
			} else {
				_, _ = loadAll(t.Context(), page)
			}
			assert.EqualValues(t, 2, running.most.Load())
			requireValue(t, c, shared, shared)
		})
	}
}

// Key 1 lends the only turn to key 2 and gives up on it. Key 2 then waits for key 1.
func TestALoaderLendsItsTurnToOneThatGaveUpOnIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 1})
		second := func(ctx context.Context, _ int) (int, error) {
			time.Sleep(time.Second)
			return c.GetOrLoad(ctx, 1, loadItself)
		}
		_, err := c.GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (int, error) {
			briefly, cancel := context.WithTimeout(ctx, time.Millisecond)
			defer cancel()
			_, _ = c.GetOrLoad(briefly, 2, second)
			return 10, nil
		})
		require.NoError(t, err)
		synctest.Wait()
		requireValue(t, c, 2, 10)
	})
}

func TestTimeThatARefreshSpentInLineIsNotTakenFromACaller(t *testing.T) {
	for name, joinsInLine := range map[string]bool{"who joins it there": true, "who joins once it has begun": false} {
		inBubble(t, name, func(t *testing.T) {
			c := newCache(t, intOptions{TTR: time.Minute, TTL: time.Hour, MaxLoads: 1, LoadTimeout: 10 * time.Second})
			o := newManualOrigin(t)
			fill(t, c, 1, 2)
			time.Sleep(2 * time.Minute)
			o.get(c, 2)
			ahead := o.called()
			o.get(c, 1).requireValue(1)
			time.Sleep(9 * time.Second)

			var caller *pendingCall[int]
			if joinsInLine {
				caller = o.refresh(c, 1)
				time.Sleep(2 * time.Second)
			}
			ahead.give(2)
			call := o.called()
			if !joinsInLine {
				caller = o.refresh(c, 1)
				time.Sleep(2 * time.Second)
			}
			deadline, _ := call.ctx.Deadline()
			assert.Equal(t, 8*time.Second, time.Until(deadline))
			time.Sleep(8*time.Second - 1)
			caller.requireWaiting()
			time.Sleep(time.Nanosecond)
			caller.requireError(context.DeadlineExceeded)
		})
	}
}
