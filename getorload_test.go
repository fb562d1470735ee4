package winnow_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/errtype"
)

func TestAThousandCallersMakeOneOriginCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{TTL: time.Minute, Stats: true}), newManualOrigin(t)
		for _, version := range []int{10, 11} { // missing, then expired
			var callers sync.WaitGroup
			for range 1000 {
				callers.Go(func() {
					got, err := c.GetOrLoad(t.Context(), 1, o.load)
					assert.NoError(t, err)
					assert.Equal(t, version, got)
				})
			}
			call := o.called()
			require.Equal(t, 1, c.Stats().LoadsInFlight)
			call.give(version)
			callers.Wait()
			o.requireCalls(0)
			time.Sleep(time.Minute)
		}
		stats := c.Stats()
		assert.EqualValues(t, 2, stats.Loads.Count)
		assert.EqualValues(t, 2*999, stats.LoadsShared)
		assert.Zero(t, stats.LoadsInFlight)
	})
}

func TestACallerThatMissesJustBeforeALoadLandsDoesNotLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var afterMiss func()
		c := newCache(t, intOptions{MaxEntries: 10, OnLookup: func(context.Context, string, bool) {
			if afterMiss != nil {
				afterMiss()
			}
		}})
		o := newManualOrigin(t)
		first, call := o.get(c, 1), o.called()

		resume := make(chan struct{})
		afterMiss = func() { <-resume }
		second := o.get(c, 1)
		call.give(10)
		first.requireValue(10)
		second.requireWaiting()
		close(resume)

		second.requireValue(10)
		o.requireCalls(0)
	})
}

func TestKeysThatPrintAlikeLoadApart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, winnow.Options[any, any]{MaxEntries: 10})
		c.UseHash(constantHash[any])
		var callers sync.WaitGroup
		for i, key := range []any{1, "1", int64(1), 1.0} {
			callers.Go(func() {
				got, err := c.GetOrLoad(t.Context(), key, func(context.Context, any) (any, error) {
					time.Sleep(time.Second)
					return i, nil
				})
				assert.NoError(t, err)
				assert.Equal(t, i, got)
			})
		}
		callers.Wait()

		zero := 0.0
		_, err := c.GetOrLoad(t.Context(), zero/zero, func(context.Context, any) (any, error) { return 1, nil })
		require.ErrorContains(t, err, "NaN")
	})
}

func TestCancellation(t *testing.T) {
	inBubble(t, "of the first caller fails no other", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		ctx, cancel := context.WithCancel(t.Context())
		first, second, call := o.getWith(ctx, c, 1), o.get(c, 1), o.called()
		cancel()
		first.requireError(context.Canceled)
		require.NoError(t, call.ctx.Err())
		require.NoError(t, context.Cause(call.ctx))
		call.give(10)
		second.requireValue(10)
		require.ErrorIs(t, call.ctx.Err(), context.Canceled, "the context ends with the load")
	})
	inBubble(t, "of every caller leaves the load for the next", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		ctx, cancel := context.WithCancel(t.Context())
		first, call := o.getWith(ctx, c, 1), o.called()
		cancel()
		first.requireError(context.Canceled)
		late := o.get(c, 1)
		call.give(10)
		late.requireValue(10)
		o.requireCalls(0)
	})
	inBubble(t, "before the call starts no load, but may hit", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		fill(t, c, 2, 3)
		o.getWith(ctx, c, 1).requireError(context.Canceled)
		o.getWith(ctx, c, 2).requireValue(2)
		o.requireCalls(0)
	})
}

func TestLoadsThatNobodyWaitsForStayWithinTheLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 10
		c, o := newCache(t, intOptions{MaxEntries: limit}), newManualOrigin(t)
		var call *originCall
		for key := range 20 * limit {
			ctx, cancel := context.WithCancel(t.Context())
			caller := o.getWith(ctx, c, key)
			call = o.called()
			cancel()
			caller.requireError(context.Canceled)
		}
		require.Equal(t, limit, c.Stats().LoadsInFlight)
		require.Error(t, call.ctx.Err())

		again := o.get(c, call.keys[0])
		o.called().give(10)
		again.requireValue(10)
	})
}

func TestALoaderThatFails(t *testing.T) {
	for name, test := range map[string]struct {
		reply func() (map[int]int, error)
		want  error
		text  string
	}{
		"with an error": {func() (map[int]int, error) { return map[int]int{1: 9}, errOriginDown }, errOriginDown, "down"},
		"with a panic":  {func() (map[int]int, error) { panic("boom") }, winnow.ErrLoaderPanicked, "boom"},
		"with Goexit":   {func() (map[int]int, error) { runtime.Goexit(); return nil, nil }, winnow.ErrLoaderPanicked, "Goexit"},
	} {
		inBubble(t, name, func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 1, Stats: true}), newManualOrigin(t)
			first, second := o.getWith(context.Background(), c, 1), o.get(c, 1)
			o.called().do(test.reply)
			first.requireError(test.want)
			second.requireError(test.want)
			require.ErrorContains(t, first.err, test.text)
			require.Zero(t, c.Len())
			require.EqualValues(t, 1, c.Stats().LoadErrors)

			next := o.get(c, 1)
			o.called().give(10)
			next.requireValue(10)
		})
		inBubble(t, name+" in a refresh", func(t *testing.T) {
			logger, log := newLogRecord()
			c, o := newCache(t, intOptions{TTR: time.Minute, TTL: time.Hour, Logger: logger}), newManualOrigin(t)
			fill(t, c, 1, 2)
			time.Sleep(2 * time.Minute)
			o.get(c, 1).requireValue(1)
			call := o.called()
			waiter := begin(t, func() (int, error) { return c.Refresh(t.Context(), 1, o.load) })
			call.do(test.reply)
			waiter.requireError(test.want)
			requireValue(t, c, 1, 1)
			require.Contains(t, log.String(), test.text)

			time.Sleep(2 * time.Second)
			o.get(c, 1).requireValue(1)
			o.called().give(10)
			requireValue(t, c, 1, 10)
		})
	}
}

func TestAPanicInCostFailsTheLoad(t *testing.T) {
	c := newCache(t, intOptions{MaxCost: 10, Cost: func(int, int) int64 { panic("boom") }})
	_, err := c.GetOrLoad(t.Context(), 1, loadItself)
	require.ErrorIs(t, err, winnow.ErrLoaderPanicked)
}

func TestANilLoaderFailsOnlyWhereItIsNeeded(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 10})
	_, err := c.GetOrLoad(t.Context(), 1, nil)
	assert.ErrorContains(t, err, "loader is nil")
	_, err = c.Refresh(t.Context(), 1, nil)
	assert.ErrorContains(t, err, "loader is nil")
	_, err = c.GetOrLoadAll(t.Context(), []int{1}, nil)
	assert.ErrorContains(t, err, "loader is nil")
	_, err = c.RefreshAll(t.Context(), []int{1}, nil)
	assert.ErrorContains(t, err, "loader is nil")
	assert.ErrorContains(t, c.Warm(t.Context(), []int{1}, nil, 0), "loader is nil")

	synctest.Test(t, func(t *testing.T) {
		c, o := newDueCache(t)
		begin(t, func() (int, error) { return c.GetOrLoad(t.Context(), 1, nil) }).requireValue(10)
		o.get(c, 1)
		o.called()
	})
}

func TestLoadTimeout(t *testing.T) {
	inBubble(t, "frees the callers of a loader that ignores it", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		caller, hung := o.getWith(context.Background(), c, 1), o.called()
		deadline, ok := hung.ctx.Deadline()
		require.True(t, ok)
		require.Equal(t, time.Minute, time.Until(deadline))

		time.Sleep(time.Minute - 1)
		caller.requireWaiting()
		time.Sleep(time.Nanosecond)
		caller.requireError(context.DeadlineExceeded)
		require.Equal(t, context.DeadlineExceeded, hung.ctx.Err())

		next, call := o.get(c, 1), o.called()
		hung.give(9)
		requireAbsent(t, c, 1)
		call.give(10)
		next.requireValue(10)
	})
	inBubble(t, "is a deadline to derived contexts too", func(t *testing.T) {
		type traceKey struct{}
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		derive := func(parent context.Context) []context.Context {
			cancellable, cancel := context.WithCancel(parent)
			t.Cleanup(cancel)
			timed, cancel := context.WithTimeout(context.WithValue(cancellable, traceKey{}, 1), time.Hour)
			t.Cleanup(cancel)
			return []context.Context{parent, cancellable, timed}
		}
		o.get(c, 1)
		watched := o.called()
		early := derive(watched.ctx)
		o.get(c, 2)
		unwatched := o.called()
		o.get(c, 3)
		answered := o.called()
		ended := derive(answered.ctx)
		answered.give(30)

		time.Sleep(time.Minute)
		synctest.Wait()
		for _, ctx := range slices.Concat(early, derive(watched.ctx), derive(unwatched.ctx)) {
			<-ctx.Done()
			assert.Equal(t, context.DeadlineExceeded, ctx.Err())
			assert.ErrorIs(t, context.Cause(ctx), context.DeadlineExceeded)
		}
		for _, ctx := range ended {
			assert.Equal(t, context.Canceled, ctx.Err())
		}
	})
	inBubble(t, "counts from each load's own start", func(t *testing.T) {
		c, clock := newTimedCache(t, intOptions{MaxEntries: 10, LoadTimeout: 10 * time.Second})
		o := newManualOrigin(t)
		o.get(c, 0)
		o.called().give(0)
		var callers []*pendingCall[int]
		for key := 1; key <= 3; key++ {
			clock.Advance(2 * time.Second)
			callers = append(callers, o.get(c, key))
			c.Delete(key) // a superseded load times out too
		}
		clock.Advance(4 * time.Second)
		for _, caller := range callers {
			clock.Advance(2*time.Second - 1)
			caller.requireWaiting()
			clock.Advance(1)
			caller.requireError(context.DeadlineExceeded)
		}
	})
	inBubble(t, "can be Forever", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10, LoadTimeout: winnow.Forever}), newManualOrigin(t)
		caller, call := o.get(c, 1), o.called()
		_, ok := call.ctx.Deadline()
		require.False(t, ok)
		time.Sleep(1000 * time.Hour)
		call.give(10)
		caller.requireValue(10)
	})
}

func TestMaxLoads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 2}), newManualOrigin(t)
		o.get(c, 1)
		first := o.called()
		o.get(c, 2)
		o.called()
		third, fourth := o.get(c, 3), o.get(c, 4)
		o.requireCalls(0)
		require.Equal(t, 4, c.Stats().LoadsInFlight)

		first.give(10)
		o.called().give(30)
		third.requireValue(30)
		o.called()

		queued := o.get(c, 5)
		time.Sleep(time.Minute)
		fourth.requireError(context.DeadlineExceeded)
		queued.requireError(context.DeadlineExceeded)
		o.requireCalls(0)
	})
}

func TestNestedLoads(t *testing.T) {
	// via returns a loader that waits a second, and then loads another key.
	via := func(c *intCache, other int, inner winnow.Loader[int, int]) winnow.Loader[int, int] {
		return func(ctx context.Context, _ int) (int, error) {
			time.Sleep(time.Second)
			return c.GetOrLoad(ctx, other, inner)
		}
	}
	get := func(t *testing.T, c *intCache, key int, loader winnow.Loader[int, int]) *pendingCall[int] {
		return begin(t, func() (int, error) { return c.GetOrLoad(t.Context(), key, loader) })
	}

	inBubble(t, "run within one turn", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 1})
		caller := get(t, c, 1, via(c, 2, via(c, 3, loadItself)))
		time.Sleep(2 * time.Second)
		caller.requireValue(3)
		require.Equal(t, 3, c.Len())
	})
	inBubble(t, "may join a load that is queueing for their turn", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 1})
		outer, queued := get(t, c, 1, via(c, 2, loadItself)), get(t, c, 2, loadItself)
		queued.requireWaiting()
		time.Sleep(time.Second)
		outer.requireValue(2)
		queued.requireValue(2)
	})
	inBubble(t, "of a loader's own key fail at once", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10})
		caller := get(t, c, 1, via(c, 2, via(c, 1, loadItself)))
		time.Sleep(2 * time.Second)
		_, err := caller.result()
		require.ErrorContains(t, err, "waiting for that loader")
	})
	inBubble(t, "that wait for each other fail at once", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10})
		var callers []*pendingCall[int]
		for key := range 3 {
			callers = append(callers, get(t, c, key, via(c, (key+1)%3, loadItself)))
		}
		time.Sleep(time.Second)
		for _, caller := range callers {
			_, err := caller.result()
			require.ErrorContains(t, err, "waiting for that loader")
		}
	})
	inBubble(t, "may share an inner load", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10})
		slow := via(c, 4, loadItself)
		left, right := get(t, c, 1, via(c, 3, slow)), get(t, c, 2, via(c, 3, slow))
		time.Sleep(2 * time.Second)
		left.requireValue(4)
		right.requireValue(4)
	})
}

func TestAListenerMayAskForAKeyWhoseLoaderWaitsForTheLanding(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const inner, outer = 1, 2
		var c *intCache
		seen := make(chan int, 1)
		c = newCache(t, intOptions{MaxEntries: 10, OnRemoval: func(_, _ int, cause winnow.Cause) {
			if cause == winnow.Replaced {
				value, _ := c.GetOrLoad(t.Context(), outer, loadItself)
				seen <- value
			}
		}})
		require.NoError(t, c.Set(inner, 1))
		o := newManualOrigin(t)
		call := begin(t, func() (int, error) {
			return c.GetOrLoad(t.Context(), outer, func(ctx context.Context, _ int) (int, error) {
				return c.Refresh(ctx, inner, o.load)
			})
		})
		o.called().give(10)
		call.requireValue(10)
		assert.Equal(t, 10, <-seen)
		assert.Equal(t, 2, c.Len())
	})
}

func TestAListenerThatALoaderRunsWaitsForThatLoadOnlyUntilTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *intCache
		seen := make(chan error, 1)
		c = newCache(t, intOptions{MaxEntries: 10, OnRemoval: func(_, _ int, cause winnow.Cause) {
			if cause == winnow.Replaced {
				_, err := c.GetOrLoad(t.Context(), 2, loadItself)
				seen <- err
			}
		}})
		fill(t, c, 1, 2)
		_, err := c.GetOrLoad(t.Context(), 2, func(context.Context, int) (int, error) { return 20, c.Set(1, 10) })
		assert.ErrorIs(t, err, context.DeadlineExceeded)
		assert.ErrorIs(t, <-seen, context.DeadlineExceeded)
	})
}

func TestTheLoggerMayAskForAKeyThatTimesOutAtTheSameMoment(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *intCache
		seen := make(chan int, 1)
		logger := slog.New(slog.NewTextHandler(writerFunc(func(b []byte) (int, error) {
			value, _ := c.GetOrLoad(t.Context(), 2, loadItself)
			seen <- value
			return len(b), nil
		}), nil))
		c = newCache(t, intOptions{TTL: time.Hour, TTR: time.Second, LoadTimeout: time.Minute, Logger: logger})
		require.NoError(t, c.Set(1, 1))
		time.Sleep(2 * time.Second)
		o := newManualOrigin(t)
		o.get(c, 1).requireValue(1)
		miss := o.get(c, 2)
		o.requireCalls(2)
		time.Sleep(time.Minute)
		miss.requireError(context.DeadlineExceeded)
		assert.Equal(t, 2, <-seen)
	})
}

func TestDescribe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxCost: 100, Cost: valueAsCost, TTRJitter: winnow.NoJitter, Logger: slog.New(slog.DiscardHandler)}), newManualOrigin(t)
		caller, call := o.get(c, 1), o.called()
		c.Describe(call.ctx, 1, winnow.EntryOptions{TTL: time.Hour, Cost: 5, Tags: []string{"a"}})
		c.Describe(call.ctx, 1, winnow.EntryOptions{TTR: time.Minute, Cost: 7, Tags: []string{"b"}, Provides: []string{"p"}})
		c.Describe(call.ctx, 2, winnow.EntryOptions{Cost: 50})
		c.Describe(t.Context(), 1, winnow.EntryOptions{Cost: 50})
		call.give(10)
		caller.requireValue(10)
		got, _ := c.Inspect(1)
		assert.Equal(t, time.Hour, time.Until(got.ExpiresAt))
		assert.Equal(t, time.Minute, time.Until(got.RefreshAt))
		assert.EqualValues(t, 7, got.Cost)
		assert.Equal(t, []string{"a", "b"}, got.Tags)
		assert.Equal(t, []string{"p"}, got.Provides)

		caller, call = o.get(c, 2), o.called()
		c.Describe(call.ctx, 2, winnow.EntryOptions{TTL: -1})
		call.give(10)
		_, err := caller.result()
		require.ErrorContains(t, err, "TTL is -1ns")

		caller = o.get(c, 3)
		o.called().give(101)
		caller.requireValue(101)
		requireAbsent(t, c, 3)
	})
}

func TestNotFound(t *testing.T) {
	inBubble(t, "is remembered for a lifetime that can change", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		for _, lifetime := range []time.Duration{10 * time.Second, time.Second} {
			caller := o.get(c, 1)
			o.called().giveAll(map[int]int{1: 9}, fmt.Errorf("user 1: %w", winnow.ErrNotFound))
			caller.requireError(winnow.ErrNotFound)
			require.NoError(t, c.SetLifetimes(winnow.Lifetimes{NegativeTTL: time.Second}))
			time.Sleep(lifetime - 1)
			o.get(c, 1).requireError(winnow.ErrNotFound)
			requireAbsent(t, c, 1)
			o.requireCalls(0)
			time.Sleep(time.Nanosecond)
		}
		o.get(c, 1)
		o.called()
	})
	inBubble(t, "by an inner load marks the outer key too, if its loader returns that", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
		begin(t, func() (int, error) {
			return c.GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (int, error) { return c.GetOrLoad(ctx, 2, o.load) })
		})
		o.called().fail(winnow.ErrNotFound)
		o.get(c, 1).requireError(winnow.ErrNotFound)
	})
	t.Run("counts toward the limit", func(t *testing.T) {
		c, _ := newTimedCache(t, intOptions{MaxEntries: 10})
		for key := range 100 {
			_, err := c.GetOrLoad(t.Context(), key, func(context.Context, int) (int, error) { return 0, winnow.ErrNotFound })
			require.ErrorIs(t, err, winnow.ErrNotFound)
		}
		require.Equal(t, 10, c.Len())
	})
}

func TestCloseDuringLoads(t *testing.T) {
	inBubble(t, "ends those that run, queue or were superseded", func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10, MaxLoads: 2}), newManualOrigin(t)
		running, call := o.get(c, 1), o.called()
		superseded, queued := o.get(c, 2), o.get(c, 3)
		o.called()
		c.Delete(2)
		require.NoError(t, c.Close())
		for _, caller := range []*pendingCall[int]{running, superseded, queued, o.get(c, 4)} {
			caller.requireError(winnow.ErrClosed)
		}
		require.ErrorIs(t, context.Cause(call.ctx), winnow.ErrClosed)
		call.give(10)
		o.requireCalls(0)
		require.Zero(t, c.Stats().LoadsInFlight)
	})
	inBubble(t, "may come from a loader", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10})
		_, err := c.GetOrLoad(t.Context(), 1, func(context.Context, int) (int, error) { return 1, c.Close() })
		require.ErrorIs(t, err, winnow.ErrClosed)
	})
	inBubble(t, "leaves no caller waiting, whenever it comes", func(t *testing.T) {
		for range 200 {
			c := newCache(t, intOptions{MaxEntries: 10, LoadTimeout: winnow.Forever})
			inParallel(4, func(worker int) {
				if worker == 0 {
					assert.NoError(t, c.Close())
					return
				}
				_, err := c.GetOrLoad(context.Background(), worker/2, func(ctx context.Context, _ int) (int, error) {
					<-ctx.Done()
					return 0, ctx.Err()
				})
				assert.ErrorIs(t, err, winnow.ErrClosed)
			})
		}
	})
}

// reentrantContext uses a cache whenever it is itself used.
type reentrantContext struct {
	context.Context
	use func()
}

func (c reentrantContext) Value(key any) any     { c.use(); return c.Context.Value(key) }
func (c reentrantContext) Err() error            { c.use(); return c.Context.Err() }
func (c reentrantContext) Done() <-chan struct{} { c.use(); return c.Context.Done() }

func TestAContextIsNeverCalledUnderALock(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 10})
	c.UseHash(constantHash[int])
	ctx := reentrantContext{t.Context(), func() {
		c.Delete(0)
		c.InvalidateTags("other")
		c.DeleteFunc(func(int, int) bool { return false })
	}}
	values, err := c.GetOrLoadAll(ctx, []int{1, 2}, func(ctx context.Context, _ []int) (map[int]int, error) {
		three, err := c.GetOrLoad(ctx, 3, loadItself)
		return map[int]int{1: 1, 2: three}, errors.Join(err, context.Cause(ctx))
	})
	require.NoError(t, err)
	require.Equal(t, map[int]int{1: 1, 2: 3}, values)
}

func TestAGetOrLoadHitAllocatesNothing(t *testing.T) {
	for name, options := range map[string]intOptions{
		"plain":      {MaxEntries: 10},
		"refreshing": {TTR: time.Hour, TTL: 2 * time.Hour, EarlyRefresh: 1, Stats: true},
		"tagged":     {MaxEntries: 10, KeyTags: func(int) []string { return []string{"all"} }},
	} {
		c, ctx := newCache(t, options), t.Context()
		allocations := testing.AllocsPerRun(1000, func() { _, _ = c.GetOrLoad(ctx, 1, loadItself) })
		assert.Zero(t, allocations, name)
	}
}

func TestLoadersContextPrintsAsAName(t *testing.T) {
	c := newCache(t, winnow.Options[string, string]{MaxEntries: 10})
	printed, err := c.GetOrLoad(t.Context(), "key", func(ctx context.Context, _ string) (string, error) { return fmt.Sprint(ctx), nil })
	require.NoError(t, err)
	assert.Equal(t, "winnow.load", printed)
}

func TestTheTimeoutAndCloseFreeACallerHoweverFastEarlierLoadsWere(t *testing.T) {
	for want, end := range map[error]func(*intCache){
		context.DeadlineExceeded: func(*intCache) { time.Sleep(time.Minute) },
		winnow.ErrClosed:         func(c *intCache) { c.Close() },
	} {
		synctest.Test(t, func(t *testing.T) {
			c, o := newCache(t, intOptions{MaxEntries: 10}), newManualOrigin(t)
			for range 1000 {
				_, err := c.GetOrLoad(context.Background(), 1, func(context.Context, int) (int, error) { return 0, errOriginDown })
				require.ErrorIs(t, err, errOriginDown)
			}
			caller := o.getWith(context.Background(), c, 1)
			end(c)
			caller.requireError(want)
		})
	}
}

func TestAnEndedLoadsContextKeepsNothingAlive(t *testing.T) {
	type response struct{ ctx context.Context }
	load := func(ctx context.Context, _ int) (*response, error) { return &response{ctx}, ctx.Err() }
	c, err := winnow.New(winnow.Options[int, *response]{MaxEntries: 10, OnRemoval: func(int, *response, winnow.Cause) {}})
	require.NoError(t, err)
	first, err := c.GetOrLoad(t.Context(), 1, load)
	require.NoError(t, err)
	second, err := c.Refresh(t.Context(), 1, load)
	require.NoError(t, err)

	kept, replaced, cached, cache := second.ctx, weak.Make(first), weak.Make(second), weak.Make(c)
	assert.Eventually(t, func() bool {
		runtime.GC()
		return replaced.Value() == nil && cached.Value() == nil && cache.Value() == nil
	}, 10*time.Second, time.Millisecond)
	assert.ErrorIs(t, kept.Err(), context.Canceled)
}

func panickingLoader(context.Context, int) (int, error) { panic("boom") }

func TestAPanicsStackIsInTheErrorButNotInItsMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		logger, log := newLogRecord()
		c := newCache(t, intOptions{TTR: time.Minute, TTL: time.Hour, Logger: logger})
		_, err := c.GetOrLoad(t.Context(), 1, panickingLoader)
		require.EqualError(t, err, "winnow: the loader panicked: boom")
		p, ok := errtype.As[*winnow.PanicError](err)
		require.True(t, ok)
		assert.Equal(t, "boom", p.Value)
		assert.Contains(t, string(p.Stack), "panickingLoader")

		fill(t, c, 1, 2)
		time.Sleep(2 * time.Minute)
		_, err = c.GetOrLoad(t.Context(), 1, panickingLoader)
		require.NoError(t, err)
		synctest.Wait()
		assert.Contains(t, log.String(), "panickingLoader", "a refresh has only the log to tell")
	})
}

// pooledContext serves one request after another.
type pooledContext struct {
	context.Context
	user string
}

type userKey struct{}

func (c *pooledContext) Value(key any) any {
	if key == (userKey{}) {
		return c.user
	}
	return c.Context.Value(key)
}

func TestLoadContext(t *testing.T) {
	inBubble(t, "keeps a refresh from the next request's values", func(t *testing.T) {
		c := newCache(t, intOptions{TTR: time.Minute, TTL: time.Hour, LoadContext: func(caller context.Context) context.Context {
			return context.WithValue(context.Background(), userKey{}, caller.Value(userKey{}))
		}})
		o, request := newManualOrigin(t), &pooledContext{t.Context(), "Ada"}
		fill(t, c, 1, 2)
		time.Sleep(2 * time.Minute)
		_, err := c.GetOrLoad(request, 1, o.load)
		require.NoError(t, err)
		request.user = "Grace"
		call := o.called()
		assert.Equal(t, "Ada", call.ctx.Value(userKey{}))
		assert.True(t, c.Unchanged(call.ctx, 1), "it is still a loader's context")
	})
	inBubble(t, "keeps track of a loader that comes back through another cache", func(t *testing.T) {
		options := intOptions{MaxEntries: 10, MaxLoads: 1, LoadContext: func(context.Context) context.Context { return t.Context() }}
		first, second := newCache(t, options), newCache(t, options)
		value, err := first.GetOrLoad(t.Context(), 1, func(ctx context.Context, _ int) (int, error) {
			return second.GetOrLoad(context.WithValue(ctx, userKey{}, "Ada"), 2, func(ctx context.Context, _ int) (int, error) {
				assert.Nil(t, ctx.Value(userKey{}))
				_, err := first.GetOrLoad(ctx, 1, loadItself)
				assert.ErrorContains(t, err, "waiting for that loader")
				return first.GetOrLoad(ctx, 3, loadItself)
			})
		})
		require.NoError(t, err)
		assert.Equal(t, 3, value)
	})
	inBubble(t, "that panics leaves no key stuck", func(t *testing.T) {
		c := newCache(t, intOptions{MaxEntries: 10, LoadContext: func(context.Context) context.Context { panic("boom") }})
		require.Panics(t, func() { _, _ = c.GetOrLoad(t.Context(), 1, loadItself) })
		synctest.Wait()
		requireValue(t, c, 1, 1)
	})
}

func TestGetOrLoadWithSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, o := newCache(t, intOptions{MaxEntries: 10, Stats: true}), newManualOrigin(t)
		get := func() *pendingCall[winnow.Source] {
			return begin(t, func() (winnow.Source, error) {
				value, source, err := c.GetOrLoadWithSource(t.Context(), 1, o.load)
				assert.Equal(t, 10, value)
				return source, err
			})
		}
		first, second := get(), get()
		o.called().give(10)
		first.requireValue(winnow.FromLoader)
		second.requireValue(winnow.FromSharedLoad)
		get().requireValue(winnow.FromCache)
		assert.Equal(t, []uint64{1, 2}, []uint64{c.Stats().Hits, c.Stats().Misses})
	})
}

func TestASourcePrintsAsWords(t *testing.T) {
	assert.Equal(t, "cache, loader, shared load, Source(0)",
		fmt.Sprintf("%v, %v, %v, %v", winnow.FromCache, winnow.FromLoader, winnow.FromSharedLoad, winnow.Source(0)))
}
