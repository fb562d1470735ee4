package store_test

import (
	"context"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
)

// pass lets time pass in a bubble, and what falls due happen.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestBatches(t *testing.T) {
	inBubble(t, "by size", func(t *testing.T) {
		b := newBehind(t, behindOptions{BatchSize: 2})
		b.put(set(1, 1))
		pass(0)
		require.Empty(t, b.tried())
		b.put(set(2, 2), set(3, 3))
		pass(0)
		require.Equal(t, [][]change{{set(1, 1), set(2, 2)}}, b.tried())
	})
	inBubble(t, "by time, which a rewrite does not restart", func(t *testing.T) {
		b := newBehind(t, behindOptions{Delay: time.Minute})
		b.put(set(1, 1))
		pass(time.Minute - 1)
		b.put(set(1, 2), set(2, 2))
		pass(0)
		require.Equal(t, store.Stats{Queued: 2, Limit: 10_000, Lag: time.Minute - 1, Accepted: 3, Coalesced: 1}, b.Stats())
		pass(1)
		require.Equal(t, [][]change{{set(1, 2), set(2, 2)}}, b.tried())
		require.Equal(t, store.Stats{Limit: 10_000, Accepted: 3, Coalesced: 1, Written: 2, Batches: 1}, b.Stats())
	})
	inBubble(t, "when the queue is smaller than a batch", func(t *testing.T) {
		b := newBehind(t, behindOptions{MaxQueued: 2, Delay: winnow.Forever})
		b.putKeys(6)
		pass(0)
		require.Len(t, b.contents(), 6)
	})
	inBubble(t, "with the largest settings", func(t *testing.T) {
		b := newBehind(t, behindOptions{
			BatchSize: math.MaxInt, MaxQueued: math.MaxInt,
			Delay: winnow.Forever, WriteTimeout: winnow.Forever, Backoff: winnow.Forever, RetryFor: winnow.Forever,
		})
		b.failWith(errDown)
		b.putKeys(1)
		pass(24 * time.Hour)
		require.Empty(t, b.tried())
		require.ErrorIs(t, b.Flush(within(t, 24*time.Hour)), context.DeadlineExceeded)
		require.Len(t, b.tried(), 1)
	})
}

func TestAKeyEndsAtItsLastChange(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBehind(t, behindOptions{})
		b.apply(set(1, 10))
		b.put(set(1, 11), del(2), del(1), set(2, 21), set(2, 22))
		b.flush()
		require.Equal(t, [][]change{{del(1), set(2, 22)}}, b.tried())
		b.requireRead(t, b, 2, 22)
		require.Zero(t, b.loads, "the written value is cached")
		b.requireNotFound(t, b, 1)
	})
}

func TestReadsSeeTheQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		cache, hits := newCache(t, cacheOptions{MaxEntries: 2}), 0
		b := newBehindOver(t, store.Local(cache), newOrigin(), behindOptions{OnLookup: func(_ context.Context, layer string, hit bool) {
			require.Equal(t, "queue", layer)
			require.True(t, hit)
			hits++
		}})
		b.apply(set(50, 500), set(60, 600))
		b.requireRead(t, b, 50, 500)
		b.putKeys(50)
		b.put(del(50))
		b.requireNotFound(t, b, 50)
		cache.Clear()
		for key := range 50 {
			b.requireRead(t, b, key, key)
		}
		require.Equal(t, 51, hits)

		values, err := b.GetOrLoadAll(t.Context(), []int{7, 50, 60, 70, 7}, func(_ context.Context, keys []int) (map[int]int, error) {
			require.Equal(t, []int{60, 70}, keys)
			return map[int]int{60: 600}, errDown
		})
		require.ErrorIs(t, err, errDown)
		require.Equal(t, map[int]int{7: 7, 60: 600}, values)
		require.Empty(t, b.tried())
	})
}

func TestALoadThatRacesABatchIsNotKept(t *testing.T) {
	for name, around := range map[string]bool{"fill": false, "around": true} {
		inBubble(t, name, func(t *testing.T) {
			b := newBehind(t, behindOptions{WriteAround: around})
			b.apply(set(1, 10))
			finish := b.startSlowLoad(t, b, 1)
			b.put(set(1, 11))
			b.flush()
			finish()
			b.requireRead(t, b, 1, 11)
		})
	}
}

func TestAKeyRewrittenWhileItIsSent(t *testing.T) {
	for name, outcome := range map[string]error{"written": nil, "retried": errDown, "rejected": store.ErrRejected} {
		inBubble(t, name, func(t *testing.T) {
			b := newBehind(t, behindOptions{BatchSize: 1})
			results := b.stall()
			b.put(set(1, 11))
			pass(0)
			b.put(set(1, 12), del(1))
			pass(time.Second)
			require.Len(t, b.tried(), 1, "the key is in one batch at a time")

			results <- outcome
			pass(time.Second)
			b.requireNotFound(t, b, 1)
			results <- nil
			pass(time.Hour)
			require.Equal(t, [][]change{{set(1, 11)}, {del(1)}}, b.tried())
			b.requireNotFound(t, b, 1)
		})
	}
}

func TestAFullQueuePushesBack(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBehind(t, behindOptions{MaxQueued: 3})
		results := b.stall()
		b.putKeys(3)
		require.ErrorIs(t, b.Set(within(t, time.Second), 9, 9), context.DeadlineExceeded)
		b.requireNotFound(t, b, 9)

		first := begin(func() error { return b.Set(t.Context(), 3, 30) })
		second := begin(func() error { return b.Set(t.Context(), 3, 31) })
		b.put(set(0, 1)) // a key that is queued needs no room
		requireWaiting(t, first)
		results <- nil
		require.NoError(t, <-first)
		require.NoError(t, <-second)

		b.put(set(4, 4)) // the two took one place between them
		require.Equal(t, 3, b.Stats().Queued)
		require.EqualValues(t, 3, b.Stats().Waits)
	})
}

func TestFlush(t *testing.T) {
	inBubble(t, "does not wait for later writes", func(t *testing.T) {
		b := newBehind(t, behindOptions{Delay: time.Hour})
		results := b.stall()
		b.put(set(1, 11))
		flushed := begin(func() error { return b.Flush(t.Context()) })
		b.put(set(1, 12), set(2, 20))
		results <- nil
		require.NoError(t, <-flushed)
		pass(time.Minute)
		require.Equal(t, [][]change{{set(1, 11)}}, b.tried(), "nor does it hurry them")
	})
	inBubble(t, "waits for a rewrite that came before it", func(t *testing.T) {
		b := newBehind(t, behindOptions{})
		results := b.stall()
		b.put(set(1, 11))
		early := begin(func() error { return b.Flush(t.Context()) })
		b.put(set(1, 12))
		late := begin(func() error { return b.Flush(t.Context()) })
		b.put(set(2, 20))
		results <- nil
		require.NoError(t, <-early)
		requireWaiting(t, late)
		require.Len(t, b.tried(), 2, "and hurries it, though a later write was queued first")
		results <- nil
		require.NoError(t, <-late)
		require.Equal(t, 12, b.contents()[1])
	})
	inBubble(t, "leaves the writes queued if it runs out of time", func(t *testing.T) {
		b := newBehind(t, behindOptions{})
		b.failWith(errDown)
		b.putKeys(2)
		err := b.Flush(within(t, time.Second))
		require.ErrorIs(t, err, context.DeadlineExceeded)
		require.ErrorContains(t, err, "2 writes still queued")
		b.intercept(nil)
		b.flush()
		require.Len(t, b.contents(), 2)
	})
	inBubble(t, "reports a loss that came before it, once", func(t *testing.T) {
		b := newBehind(t, behindOptions{})
		b.failWith(store.ErrRejected)
		b.putKeys(1)
		pass(time.Minute)
		require.Len(t, b.lost, 1)
		require.ErrorIs(t, b.Flush(t.Context()), store.ErrRejected)
		b.flush()
	})
	inBubble(t, "does not report the loss of a later write", func(t *testing.T) {
		b := newBehind(t, behindOptions{BatchSize: 1, Backoff: time.Minute})
		results := b.stall()
		b.put(set(1, 11))
		flushed := begin(func() error { return b.Flush(t.Context()) })
		b.put(set(2, 20))
		results <- errDown
		results <- store.ErrRejected
		b.intercept(nil)
		require.NoError(t, <-flushed)
		require.Equal(t, []change{set(2, 20)}, b.lost)
		require.ErrorIs(t, b.Close(t.Context()), store.ErrRejected)
	})
}

func TestClose(t *testing.T) {
	inBubble(t, "drains the queue and turns writers away", func(t *testing.T) {
		b := newBehind(t, behindOptions{MaxQueued: 2})
		results := b.stall()
		b.putKeys(2)
		blocked := begin(func() error { return b.Set(t.Context(), 5, 5) })
		closed := begin(func() error { return b.Close(t.Context()) })
		require.ErrorIs(t, <-blocked, winnow.ErrClosed)
		require.EqualError(t, b.Delete(t.Context(), 1), "store: the queue is closed")
		requireWaiting(t, closed)
		results <- nil
		require.NoError(t, <-closed)
		require.Equal(t, map[int]int{0: 0, 1: 1}, b.contents())

		b.requireRead(t, b, 1, 1)
		b.flush()
		require.NoError(t, b.Close(t.Context()))
	})
	inBubble(t, "does not sit out a long pause", func(t *testing.T) {
		b := newBehind(t, behindOptions{Backoff: time.Minute, RetryFor: winnow.Forever})
		b.failWith(errDown)
		b.putKeys(10)
		pass(time.Hour)
		b.intercept(nil)
		require.NoError(t, b.Close(within(t, time.Millisecond)))
		require.Len(t, b.contents(), 10)
	})
	inBubble(t, "hands over what it has no time for", func(t *testing.T) {
		b := newBehind(t, behindOptions{BatchSize: 2})
		b.apply(set(0, -1))
		b.requireRead(t, b, 0, -1)
		b.intercept(func(ctx context.Context, changes []change) error {
			<-ctx.Done()
			time.Sleep(time.Millisecond)
			b.apply(changes...)
			return errDown
		})
		b.putKeys(3)
		pass(0)
		b.put(del(1))
		err := b.Close(within(t, time.Second))
		require.ErrorIs(t, err, context.DeadlineExceeded)
		require.ErrorContains(t, err, "3 writes went to OnFailure")
		require.Equal(t, []change{set(0, 0), del(1), set(2, 2)}, b.lost)
		require.ErrorIs(t, b.causes[0], errDown)
		require.ErrorIs(t, b.causes[2], winnow.ErrClosed)
		b.requireRead(t, b, 0, 0) // it was applied after all
	})
	inBubble(t, "keeps a batch that succeeds as time runs out", func(t *testing.T) {
		b := newBehind(t, behindOptions{})
		b.intercept(func(ctx context.Context, _ []change) error {
			<-ctx.Done()
			return nil
		})
		b.put(set(1, 1), del(2))
		require.NoError(t, b.Close(within(t, time.Second)))
	})
	inBubble(t, "does not wait for ever for a writer", func(t *testing.T) {
		b, hang := newBehind(t, behindOptions{}), make(chan error)
		defer close(hang)
		b.intercept(func(context.Context, []change) error { return <-hang })
		b.putKeys(1)
		began := time.Now()
		require.ErrorContains(t, b.Close(within(t, time.Minute)), "Write has not returned")
		require.Equal(t, time.Minute+time.Second, time.Since(began))
	})
}
