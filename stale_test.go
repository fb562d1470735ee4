package winnow_test

import (
	"context"
	"io/fs"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/errtype"
)

// newStaleCache returns a cache in which key 1 has just expired.
func newStaleCache(t *testing.T) (*intCache, *manualOrigin) {
	c := newCache(t, intOptions{TTL: time.Minute, StaleIfError: time.Hour, Stats: true, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, c.SetWith(1, 10, winnow.EntryOptions{Tags: []string{"tag"}}))
	time.Sleep(time.Minute)
	return c, newManualOrigin(t)
}

func TestStaleIfError(t *testing.T) {
	inBubble(t, "serves an expired value, marked, for a bounded time", func(t *testing.T) {
		c, o := newStaleCache(t)
		time.Sleep(time.Hour - 2*time.Second)
		caller := o.get(c, 1)
		o.called().fail(errOriginDown)
		got, err := caller.result()
		require.Equal(t, 10, got)
		require.Equal(t, &winnow.StaleError[int]{Keys: []int{1}, Err: errOriginDown}, err)
		require.ErrorIs(t, err, winnow.ErrStale)
		require.EqualValues(t, 1, c.Stats().StaleServed)
		_, ok := c.Get(1)
		require.False(t, ok)

		time.Sleep(2*time.Second - 1)
		caller = o.get(c, 1)
		time.Sleep(time.Nanosecond)
		o.called().fail(errOriginDown)
		caller.requireError(errOriginDown)
		require.NotErrorIs(t, caller.err, winnow.ErrStale)
	})
	inBubble(t, "serves a caller whose own deadline passes", func(t *testing.T) {
		c, o := newStaleCache(t)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		got, err := c.GetOrLoad(ctx, 1, o.load)
		require.Equal(t, 10, got)
		require.ErrorIs(t, err, winnow.ErrStale)
		require.ErrorIs(t, err, context.DeadlineExceeded)
	})
	inBubble(t, "does not hide that a key is gone", func(t *testing.T) {
		c, o := newStaleCache(t)
		caller := o.get(c, 1)
		o.called().fail(winnow.ErrNotFound)
		caller.requireError(winnow.ErrNotFound)
	})
	inBubble(t, "is off by default", func(t *testing.T) {
		c, o := newCache(t, intOptions{TTL: time.Minute}), newManualOrigin(t)
		fill(t, c, 1, 2)
		time.Sleep(time.Minute)
		caller := o.get(c, 1)
		o.called().fail(errOriginDown)
		caller.requireError(errOriginDown)
	})
}

func TestAnInvalidatedValueIsNeverTheFallback(t *testing.T) {
	for name, invalidate := range invalidationsOfKeyOne {
		inBubble(t, name+" before the load", func(t *testing.T) {
			c, o := newStaleCache(t)
			invalidate(c)
			caller, call := o.get(c, 1), o.called()
			_, ok := c.Previous(call.ctx, 1)
			require.False(t, ok)
			call.fail(errOriginDown)
			caller.requireError(errOriginDown)
		})
		inBubble(t, name+" during the load", func(t *testing.T) {
			c, o := newStaleCache(t)
			caller := o.get(c, 1)
			invalidate(c)
			o.called().fail(errOriginDown)
			caller.requireError(errOriginDown)
		})
	}
}

func TestErrStaleMeansThatEveryValueIsUsable(t *testing.T) {
	inBubble(t, "in bulk", func(t *testing.T) {
		c, o := newStaleCache(t)
		all := o.getAll(c, 1, 2)
		o.called().giveAll(map[int]int{2: 20}, errOriginDown)
		values, err := all.result()
		require.Equal(t, map[int]int{1: 10, 2: 20}, values)
		require.Equal(t, &winnow.StaleError[int]{Keys: []int{1}, Err: errOriginDown}, err)

		time.Sleep(2 * time.Second) // the backoff
		all = o.getAll(c, 1, 2, 3)
		o.called().fail(errOriginDown)
		values, err = all.result()
		require.Equal(t, map[int]int{1: 10, 2: 20}, values)
		require.Equal(t, &winnow.BulkError[int]{Failed: []int{3}, Stale: []int{1}, Err: errOriginDown}, err)
		require.NotErrorIs(t, err, winnow.ErrStale)
	})
	inBubble(t, "when a loader passes on the error of a nested call", func(t *testing.T) {
		c, _ := newStaleCache(t)
		nested := func(ctx context.Context) error {
			_, err := c.GetOrLoad(ctx, 1, func(context.Context, int) (int, error) { return 0, errOriginDown })
			assert.ErrorIs(t, err, winnow.ErrStale)
			return &fs.PathError{Op: "render", Path: "page", Err: err}
		}
		_, single := c.GetOrLoad(t.Context(), 2, func(ctx context.Context, _ int) (int, error) { return 0, nested(ctx) })
		_, bulk := c.GetOrLoadAll(t.Context(), []int{2}, func(ctx context.Context, _ []int) (map[int]int, error) {
			return nil, nested(ctx)
		})
		for _, err := range []error{single, bulk} {
			assert.NotErrorIs(t, err, winnow.ErrStale)
			_, stale := errtype.As[*winnow.StaleError[int]](err)
			assert.False(t, stale)
			assert.ErrorIs(t, err, errOriginDown)
			assert.ErrorAs(t, err, new(*fs.PathError))
			assert.ErrorContains(t, err, "render page")
		}
	})
	inBubble(t, "and names no other call's keys", func(t *testing.T) {
		c, o := newStaleCache(t)
		caller := o.get(c, 1)
		o.called().fail(&winnow.BulkError[int]{Failed: []int{7}, Err: errOriginDown})
		_, err := caller.result()
		require.ErrorIs(t, err, winnow.ErrStale)
		_, found := errtype.As[*winnow.BulkError[int]](err)
		require.False(t, found)
	})
}

func TestTheBackoffGoesOnPastTheDeadline(t *testing.T) {
	requireStale := func(t *testing.T, c *intCache, o *manualOrigin, cause error) {
		t.Helper()
		got, err := o.get(c, 1).result()
		require.Equal(t, 10, got)
		all, bulkErr := o.getAll(c, 1).result()
		require.Equal(t, map[int]int{1: 10}, all)
		for _, err := range []error{err, bulkErr} {
			require.ErrorIs(t, err, winnow.ErrStale)
			require.ErrorIs(t, err, cause)
		}
	}
	inBubble(t, "and one caller tries an origin that fails", func(t *testing.T) {
		c, o := newStaleCache(t)
		o.get(c, 1)
		call := o.called()
		var trier *pendingCall[int]
		for _, backoff := range []time.Duration{time.Second, 2 * time.Second, 4 * time.Second} {
			call.fail(errOriginDown)
			time.Sleep(backoff - 1)
			requireStale(t, c, o, errOriginDown)
			o.requireCalls(0)
			time.Sleep(backoff/4 + 1)
			trier, call = o.get(c, 1), o.called()
			requireStale(t, c, o, errOriginDown)
		}
		call.give(11)
		trier.requireValue(11)
	})
	inBubble(t, "and nobody waits again for an origin that hangs", func(t *testing.T) {
		c, o := newStaleCache(t)
		o.get(c, 1)
		o.called()
		time.Sleep(time.Minute)
		for range 3 {
			time.Sleep(10 * time.Second)
			requireStale(t, c, o, context.DeadlineExceeded)
			o.called()
			time.Sleep(time.Minute)
		}
		time.Sleep(time.Minute)
		requireStale(t, c, o, context.DeadlineExceeded)
		o.called().give(11)
		o.get(c, 1).requireValue(11)
	})
	inBubble(t, "from a refresh that failed before it", func(t *testing.T) {
		c := newCache(t, intOptions{TTR: 10 * time.Second, TTL: time.Minute, StaleIfError: time.Hour, Logger: slog.New(slog.DiscardHandler)})
		o := newManualOrigin(t)
		require.NoError(t, c.Set(1, 10))
		time.Sleep(time.Minute - 1)
		o.get(c, 1).requireValue(10)
		o.called().fail(errOriginDown)
		time.Sleep(time.Nanosecond)
		requireStale(t, c, o, errOriginDown)
		o.requireCalls(0)
	})
}
