package bytecache

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

type loader = winnow.Loader[string, []byte]

func returning(value string) loader {
	return func(context.Context, string) ([]byte, error) { return []byte(value), nil }
}

// slowly is a loader that takes a second.
func slowly(value string) loader {
	return func(context.Context, string) ([]byte, error) {
		time.Sleep(time.Second)
		return []byte(value), nil
	}
}

func hanging(ctx context.Context, _ string) ([]byte, error) {
	<-ctx.Done()
	return []byte("late"), nil
}

func TestCallersShareOneLoadAndNoBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, Options{MaxBytes: mib, TTL: time.Minute, Stats: true})
		var callers sync.WaitGroup
		for range 10 {
			callers.Go(func() {
				got, err := c.GetOrLoad(t.Context(), nil, "k", slowly("v"))
				if assert.NoError(t, err) && assert.Equal(t, "v", string(got)) {
					got[0] = 'X'
				}
			})
		}
		callers.Wait()
		stats := c.Stats()
		assert.EqualValues(t, 1, stats.Loads.Count)
		assert.Equal(t, time.Second, stats.Loads.Total)
		assert.EqualValues(t, 9, stats.LoadsShared)

		got, err := c.GetOrLoad(t.Context(), []byte("is "), "k", nil)
		require.NoError(t, err)
		assert.Equal(t, "is v", string(got))
		time.Sleep(time.Minute)
		requireAbsent(t, c, "k")
	})
}

func TestAWriteOvertakesALoad(t *testing.T) {
	for name, write := range map[string]func(*Cache){
		"Delete":         func(c *Cache) { c.Delete("k") },
		"Clear":          (*Cache).Clear,
		"Set and expiry": func(c *Cache) { _ = c.SetWithTTL("k", []byte("set"), time.Millisecond) },
		"too large":      func(c *Cache) { _ = c.Set("k", valueOf(0, mib)) },
	} {
		for _, reloads := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				c := newCache(t, Options{MaxBytes: mib})
				var first sync.WaitGroup
				first.Go(func() {
					got, _ := c.GetOrLoad(t.Context(), nil, "k", slowly("old"))
					assert.Equal(t, "old", string(got), name)
				})
				synctest.Wait()
				write(c)
				if time.Sleep(time.Second / 2); !reloads {
					first.Wait()
					requireAbsent(t, c, "k")
					return
				}
				got, _ := c.GetOrLoad(t.Context(), nil, "k", returning("new"))
				assert.Equal(t, "new", string(got), name)
				first.Wait()
				requireValue(t, c, "k", []byte("new"))
			})
		}
	}
}

func TestNoErrorIsRemembered(t *testing.T) {
	c := newCache(t, Options{MaxBytes: mib, Stats: true})
	for _, failure := range []error{io.EOF, winnow.ErrNotFound} {
		got, err := c.GetOrLoad(t.Context(), []byte("dst"), "k", func(context.Context, string) ([]byte, error) { return []byte("half"), failure })
		require.ErrorIs(t, err, failure)
		assert.Equal(t, "dst", string(got))
		requireAbsent(t, c, "k")
	}
	_, err := c.GetOrLoad(t.Context(), nil, "k", func(context.Context, string) ([]byte, error) { panic("boom") })
	var panicked *winnow.PanicError
	require.ErrorAs(t, err, &panicked)
	assert.Equal(t, "boom", panicked.Value)
	assert.EqualValues(t, 2, c.Stats().LoadErrors)

	_, err = c.GetOrLoad(t.Context(), nil, "k", nil)
	require.ErrorContains(t, err, "the loader is nil")
}

func TestALoadersErrStaleDoesNotVouchForAMissingValue(t *testing.T) {
	failure := fmt.Errorf("rendering: %w", &winnow.StaleError[int]{Err: io.EOF})
	_, err := newCache(t, Options{MaxBytes: mib}).GetOrLoad(t.Context(), nil, "k", func(context.Context, string) ([]byte, error) {
		return []byte("old"), failure
	})
	require.EqualError(t, err, failure.Error())
	require.ErrorIs(t, err, io.EOF)
	require.NotErrorIs(t, err, winnow.ErrStale)
	assert.False(t, errors.As(err, new(*winnow.StaleError[int])))
}

func TestALoadedValueThatIsTooLargeIsReturnedAndNotStored(t *testing.T) {
	c := newCache(t, Options{MaxBytes: mib})
	got, err := c.GetOrLoad(t.Context(), nil, "k", returning(string(valueOf(0, mib))))
	require.NoError(t, err)
	assert.Len(t, got, mib)
	requireAbsent(t, c, "k")
}

func TestACallerWhoLeavesDoesNotStopTheLoad(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, Options{MaxBytes: mib})
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		_, err := c.GetOrLoad(ctx, nil, "k", slowly("v"))
		require.ErrorIs(t, err, context.DeadlineExceeded)
		time.Sleep(time.Second)
		requireValue(t, c, "k", []byte("v"))
	})
}

func TestTheTimeoutAndCloseFreeACaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, Options{MaxBytes: mib, LoadTimeout: time.Minute})
		_, err := c.GetOrLoad(t.Context(), nil, "k", hanging)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		synctest.Wait()
		requireAbsent(t, c, "k")

		time.AfterFunc(time.Second, func() { _ = c.Close() })
		_, err = c.GetOrLoad(t.Context(), nil, "k", hanging)
		require.ErrorIs(t, err, ErrClosed)
	})
}

func TestMaxLoadsHoldsAndLoadersMayNest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, Options{MaxBytes: mib, MaxLoads: 2})
		var running atomic.Int32
		inner := func(ctx context.Context, key string) ([]byte, error) {
			defer running.Add(-1)
			if running.Add(1) > 2 {
				return nil, errors.New("too many loads")
			}
			return slowly(key)(ctx, key)
		}
		var callers sync.WaitGroup
		for n := range 10 {
			callers.Go(func() {
				got, err := c.GetOrLoad(t.Context(), nil, keyOf(n), func(ctx context.Context, key string) ([]byte, error) {
					return c.GetOrLoad(ctx, nil, "inner "+key, inner)
				})
				assert.NoError(t, err)
				assert.Equal(t, "inner "+keyOf(n), string(got))
			})
		}
		callers.Wait()
	})
}
