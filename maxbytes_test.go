package winnow_test

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

type (
	anyCache   = winnow.Cache[string, any]
	anyOptions = winnow.Options[string, any]
)

func newLoggingCache(t *testing.T, options anyOptions) (*anyCache, *strings.Builder) {
	log := new(strings.Builder)
	options.Logger = slog.New(slog.NewTextHandler(log, nil))
	return newCache(t, options), log
}

// bytesOf stores a value under a key of one byte, and returns what it counts for.
func bytesOf(t *testing.T, c *anyCache, value any, options winnow.EntryOptions) int64 {
	t.Helper()
	require.NoError(t, c.SetWith("k", value, options))
	e, _ := c.Inspect("k")
	return e.Cost
}

func skipUnlessTheHeapIsExact(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("the race detector changes how small objects are allocated")
	}
}

func TestMaxBytesBoundsTheLiveHeap(t *testing.T) {
	skipUnlessTheHeapIsExact(t)
	const limit = 4 << 20
	type order struct {
		lines  []string
		labels map[int]string
	}
	for name, write := range map[string]func(c *anyCache, i int) error{
		"integers":    func(c *anyCache, i int) error { return c.Set(strconv.Itoa(i), i) },
		"long keys":   func(c *anyCache, i int) error { return c.Set(fmt.Sprintf("%200d", i), nil) },
		"byte slices": func(c *anyCache, i int) error { return c.Set(strconv.Itoa(i), make([]byte, 1, 100+i%3000)) },
		"structs": func(c *anyCache, i int) error {
			return c.Set(strconv.Itoa(i), &order{[]string{fmt.Sprintf("%40d", i)}, map[int]string{i: fmt.Sprintf("%20d", i)}})
		},
		"JSON": func(c *anyCache, i int) error {
			var value any
			require.NoError(t, json.Unmarshal(fmt.Appendf(nil, `{"id": %d, "name": "customer %[1]d", "scores": [1.5, %[1]d]}`, i), &value))
			return c.Set(strconv.Itoa(i), value)
		},
		"tags of their own": func(c *anyCache, i int) error {
			return c.SetWith(strconv.Itoa(i), nil, winnow.EntryOptions{TTL: time.Hour, Tags: []string{fmt.Sprintf("%16d", i)}})
		},
		"shared tags": func(c *anyCache, i int) error {
			return c.SetWith(strconv.Itoa(i), nil, winnow.EntryOptions{Tags: []string{"a", "b"}})
		},
		"keys that are not found": func(c *anyCache, i int) error { //nolint:unparam // the table fixes the signature
			_, _ = c.GetOrLoad(context.Background(), strconv.Itoa(i), func(context.Context, string) (any, error) { return nil, winnow.ErrNotFound })
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			before := liveHeap()
			c, log := newLoggingCache(t, anyOptions{MaxBytes: limit, NegativeTTL: time.Hour})
			for i := 0; i%64 != 0 || i <= 2*c.Len(); i++ {
				require.NoError(t, write(c, i))
			}
			assert.InDelta(t, 0.975, float64(liveHeap()-before)/limit, 0.125)
			assert.Empty(t, log.String())

			require.NoError(t, c.Resize(limit/2))
			// The structures shrink in steps, so some room may be free until the next writes.
			assert.InDelta(t, 0.85, float64(liveHeap()-before)/(limit/2), 0.25, "after Resize")
		})
	}
}

func TestCostStandsInForTheValuesBytes(t *testing.T) {
	c := newCache(t, anyOptions{MaxBytes: 1 << 20})
	own := bytesOf(t, c, nil, winnow.EntryOptions{})
	assert.Equal(t, own+24+1024, bytesOf(t, c, make([]byte, 1000), winnow.EntryOptions{}))
	assert.Equal(t, own+5, bytesOf(t, c, make([]byte, 1000), winnow.EntryOptions{Cost: 5}))
	assert.ErrorIs(t, c.SetWith("k", nil, winnow.EntryOptions{Cost: math.MaxInt64}), winnow.ErrTooLarge)

	c, log := newLoggingCache(t, anyOptions{MaxBytes: 1 << 20, Cost: func(key string, _ any) int64 { return 100 - 100*int64(len(key)/2*2) }})
	assert.Equal(t, own+100, bytesOf(t, c, new(sql.DB), winnow.EntryOptions{}))
	assert.ErrorContains(t, c.Set("kk", nil), "the result of Cost")
	assert.Empty(t, log.String())
}

func TestMaxBytesSaysOnceWhatItCannotCount(t *testing.T) {
	type session struct {
		mu   sync.Mutex
		cart []string
	}
	type row struct {
		db *sql.DB `winnow:"shared"`
		at time.Time
	}
	c, log := newLoggingCache(t, anyOptions{MaxBytes: 1 << 20})
	require.NoError(t, c.Set("row", row{new(sql.DB), time.Now().In(time.FixedZone("", 1))}))
	assert.Empty(t, log.String())

	s := new(session)
	inParallel(2, func(worker int) {
		for i := range 100 {
			if worker == 0 {
				assert.NoError(t, c.Set(strconv.Itoa(i), s))
				continue
			}
			s.mu.Lock()
			s.cart = append(s.cart, "item")
			s.mu.Unlock()
		}
	})
	assert.Equal(t, 1, strings.Count(log.String(), "winnow_test.session holds a lock"), log.String())
	assert.Contains(t, log.String(), "give Options.Cost")
}

func TestAValueLargerThanMaxBytesIsRefused(t *testing.T) {
	c, log := newLoggingCache(t, anyOptions{MaxBytes: 1 << 16})
	require.NoError(t, c.Set("k", "small"))
	assert.ErrorIs(t, c.Set("k", make([]byte, 1<<16)), winnow.ErrTooLarge)
	requireAbsent(t, c, "k")
	assert.Contains(t, log.String(), "more memory than the whole limit")
	assert.Contains(t, log.String(), "raise the limit")
}

func TestAnUpdateIsMeasuredAnew(t *testing.T) {
	c := newCache(t, anyOptions{MaxBytes: 1 << 20})
	before := bytesOf(t, c, make([]byte, 1024), winnow.EntryOptions{TTL: time.Hour, Tags: []string{"a"}})
	_, _, err := c.Compute("k", func(any, bool) (any, winnow.Action) { return make([]byte, 2048), winnow.Update })
	require.NoError(t, err)
	stats := c.Stats()
	assert.Equal(t, before+1024, stats.Cost)
	assert.EqualValues(t, 1<<20, stats.Limit)
	assert.True(t, stats.InBytes)
}

func TestSnapshotsAreMeasuredAnewUnderMaxBytes(t *testing.T) {
	byBytes, byCost := anyOptions{MaxBytes: 1 << 20}, anyOptions{MaxCost: 100, Cost: func(string, any) int64 { return 7 }}
	moved := func(from, to anyOptions) int64 {
		saved, loaded := newCache(t, from), newCache(t, to)
		require.NoError(t, saved.Set("k", make([]byte, 1024, 8192)))
		var file bytes.Buffer
		require.NoError(t, saved.Save(&file))
		require.NoError(t, loaded.Load(&file))
		return loaded.Stats().Cost
	}
	want := bytesOf(t, newCache(t, byBytes), make([]byte, 1024), winnow.EntryOptions{})
	assert.Equal(t, want, moved(byBytes, byBytes))
	assert.Equal(t, want, moved(byCost, byBytes))
	assert.EqualValues(t, 7, moved(byBytes, byCost))
}

func TestOptionsOfMemoryAndGoalsAreChecked(t *testing.T) {
	for want, options := range map[string]intOptions{
		"MaxBytes is -1":                 {MaxBytes: -1},
		"MaxBytes is set beside":         {MaxBytes: 1 << 20, MaxEntries: 1},
		"MaxCost or Unbounded":           {MaxBytes: 1 << 20, Unbounded: true},
		"Minimize is 3":                  {MaxEntries: 1, Minimize: 3},
		"Minimize is set beside the pol": {MaxEntries: 1, Minimize: winnow.LoadTime, Policy: winnow.LRU},
	} {
		_, err := winnow.New(options)
		assert.ErrorContains(t, err, want)
	}
	assert.ErrorContains(t, newCache(t, intOptions{MaxEntries: 1}).SetWith(1, 1, winnow.EntryOptions{LoadTime: -1}), "LoadTime is -1ns")
}

func TestPartsThatAnEntryGainsLaterAreCharged(t *testing.T) {
	const message = 1000
	c, _ := newLoggingCache(t, anyOptions{MaxBytes: 1 << 20})
	cost := func() int64 {
		e, _ := c.Inspect("k")
		return e.Cost
	}
	tags := winnow.EntryOptions{Tags: []string{strings.Repeat("t", 100)}}
	unchanged := func(ctx context.Context, key string) (any, error) {
		c.Describe(ctx, key, tags)
		c.Unchanged(ctx, key)
		return 0, nil
	}
	tagged := bytesOf(t, c, 1, tags)
	plain := bytesOf(t, c, 1, winnow.EntryOptions{})

	_, _ = c.SetTTL("k", time.Hour)
	assert.Greater(t, cost(), plain)
	_, _ = c.SetTTL("k", winnow.Forever)
	assert.Equal(t, plain, cost())

	_, err := c.Refresh(t.Context(), "k", unchanged)
	require.NoError(t, err)
	assert.Equal(t, tagged, cost())

	clock := winnow.NewFakeClock()
	c, _ = newLoggingCache(t, anyOptions{MaxBytes: 1 << 20, TTL: time.Minute, StaleIfError: time.Hour, Clock: clock})
	fresh := bytesOf(t, c, 1, tags)
	clock.Advance(2 * time.Minute)
	_, err = c.GetOrLoad(t.Context(), "k", func(context.Context, string) (any, error) { return nil, errors.New(strings.Repeat("e", message)) })
	require.ErrorAs(t, err, new(*winnow.StaleError[string]))
	assert.Greater(t, c.Stats().Cost, fresh+message)
	_, err = c.Refresh(t.Context(), "k", unchanged)
	require.NoError(t, err)
	assert.Equal(t, fresh, cost())
}

func TestLargeWritesDoNotOutrunTheEvictionOfSmallEntries(t *testing.T) {
	skipUnlessTheHeapIsExact(t)
	const limit = 8 << 20
	before := liveHeap()
	c := newCache(t, anyOptions{MaxBytes: limit, Policy: winnow.LRU, Clock: winnow.NewFakeClock()})
	for i := range limit / 100 {
		require.NoError(t, c.Set(strconv.Itoa(i), nil))
	}
	for i := range 32 {
		require.NoError(t, c.Set(strconv.Itoa(-1-i), make([]byte, limit/32)))
		require.LessOrEqual(t, c.Stats().Cost, int64(limit))
	}
	assert.InDelta(t, 0.95, float64(liveHeap()-before)/limit, 0.15, "the small entries' structures must be paid for, and then freed")
}

func TestATenthOfMaxBytesIsReadableThoughSomeIsKeptBack(t *testing.T) {
	const limit = 256 << 10
	c := newCache(t, anyOptions{MaxBytes: limit})
	for round := range 20 {
		for i := range limit / 100 {
			if _, ok := c.Get(strconv.Itoa(i)); !ok {
				require.NoError(t, c.Set(strconv.Itoa(i), nil))
			}
		}
		key := strconv.Itoa(-1 - round)
		require.NoError(t, c.SetWith(key, nil, winnow.EntryOptions{Cost: limit/10 - 200}))
		_, ok := c.Peek(key)
		require.True(t, ok, "round %d", round)
	}
}

func TestRetaggingDoesNotMakeCostsDrift(t *testing.T) {
	c, total := newCache(t, anyOptions{MaxBytes: 1 << 20}), map[int64]bool{}
	for round := range 10 {
		for _, key := range []string{"a", "b", "c"} {
			_, err := c.Refresh(t.Context(), key, func(ctx context.Context, key string) (any, error) {
				c.Describe(ctx, key, winnow.EntryOptions{Tags: []string{strconv.Itoa(1000 + round/2)}})
				c.Unchanged(ctx, key)
				return make([]byte, 10_000), nil
			})
			require.NoError(t, err)
		}
		e, _ := c.Inspect("a")
		total[e.Cost] = true
	}
	assert.Len(t, total, 1)
}

func TestSteadyWritesFinishTheShrinkingThatOneBegan(t *testing.T) {
	skipUnlessTheHeapIsExact(t)
	const limit = 2 << 20
	before := liveHeap()
	c := newCache(t, anyOptions{MaxBytes: limit, Policy: winnow.LRU, Clock: winnow.NewFakeClock()})
	write := func(from int) {
		for i := range limit / 10 {
			require.NoError(t, c.Set(strconv.Itoa(from+i), nil))
		}
	}
	write(0)
	slots := c.Innards().Slots
	for i := 0; slots-c.Len() < slots/2; i++ { // the last of these begins it
		c.Delete(strconv.Itoa(i))
	}
	write(limit)
	assert.InDelta(t, 1, float64(liveHeap()-before)/limit, 0.1)
}
