package winnow_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/codec"
)

func snapshotOf(tb testing.TB, c interface{ Save(io.Writer) error }) []byte {
	tb.Helper()
	var file bytes.Buffer
	require.NoError(tb, c.Save(&file))
	return file.Bytes()
}

// restarted loads a snapshot into a new cache, whose clock has moved on from the
// start of a fake one.
func restarted(tb testing.TB, file []byte, options intOptions, elapsed time.Duration) (*intCache, *winnow.FakeClock) {
	tb.Helper()
	clock := winnow.NewFakeClock()
	clock.Advance(elapsed)
	options.Clock = clock
	c := newCache(tb, options)
	require.NoError(tb, c.Load(bytes.NewReader(file)))
	return c, clock
}

func TestSnapshotKeepsEntriesAndTheirOrder(t *testing.T) {
	options := intOptions{MaxCost: 50_000, Cost: func(int, int) int64 { return 2 }, TTL: time.Hour, TTR: time.Minute}
	c, clock := newTimedCache(t, options)
	for i := range 40_000 {
		if key := i * i % 30_011; i%3 == 0 {
			c.Get(key)
		} else {
			require.NoError(t, c.SetWith(key, i, winnow.EntryOptions{Tags: []string{strconv.Itoa(key % 7)}}))
		}
	}
	require.NoError(t, c.SetWith(-1, 1, winnow.EntryOptions{TTL: winnow.Forever, Cost: 4, Provides: []string{"p"}}))
	clock.Advance(time.Second)
	path := filepath.Join(t.TempDir(), "cache")
	require.NoError(t, c.SaveFile(path))

	options.Clock = clock
	loaded := newCache(t, options)
	require.NoError(t, loaded.LoadFile(path))
	require.Equal(t, keysOf(c.Hottest()), keysOf(loaded.Hottest()))
	for key := range c.All() {
		want, _ := c.Inspect(key)
		got, _ := loaded.Inspect(key)
		require.Equal(t, want, got)
	}
	assert.Equal(t, c.Stats().Cost, loaded.Stats().Cost)
	assert.InDelta(t, c.Stats().Window, loaded.Stats().Window, 1)
}

func TestSnapshotOfTheFirstReleaseLoads(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxCost: 100, Cost: valueAsCost, Sliding: true, TTL: time.Hour})
	require.NoError(t, c.LoadFile("internal/snapshot/testdata/v1.snapshot"))
	assert.Equal(t, map[int]int{1: 10, 2: 20, 3: 30}, maps.Collect(c.All()))
	got, _ := c.Inspect(2)
	assert.Equal(t, winnow.Entry[int]{
		Value: 20, Cost: 7, ExpiresAt: clock.Now().Add(time.Hour), RefreshAt: clock.Now().Add(30 * time.Minute),
		Tags: []string{"red"}, Provides: []string{"two"},
	}, got)
	assert.EqualValues(t, 25, c.Stats().Window)
}

func TestSnapshotCountsTimeDown(t *testing.T) {
	for _, wall := range []bool{false, true} {
		options := intOptions{MaxEntries: 10, WallClock: wall}
		c, _ := newTimedCache(t, options)
		require.NoError(t, errors.Join(c.SetWithTTL(1, 1, time.Minute), c.SetWithTTL(2, 2, time.Hour), c.Set(3, 3)))
		file := snapshotOf(t, c)
		// A clock that was set back counts as time gone by.
		for _, elapsed := range []time.Duration{time.Minute, -time.Minute} {
			loaded, clock := restarted(t, file, options, elapsed)
			assert.Equal(t, 2, loaded.Len())
			clock.Advance(59*time.Minute - 1)
			assert.Equal(t, []int{2, 3}, sortedKeys(loaded))
			clock.Advance(1)
			assert.Equal(t, []int{3}, sortedKeys(loaded))
		}
	}
}

func TestSnapshotKeepsTheLargestLifetimes(t *testing.T) {
	for _, options := range []intOptions{
		{MaxEntries: 10, TTL: winnow.Forever, TTLJitter: 1},
		{MaxEntries: 10, TTR: winnow.Forever},
		{MaxEntries: 10, TTL: winnow.Forever - 1, TTR: winnow.Forever - 2, Sliding: true},
		{MaxEntries: 10, TTL: winnow.Forever - 1, WallClock: true},
	} {
		c, _ := newTimedCache(t, options)
		fill(t, c, 0, 1)
		file := snapshotOf(t, c)
		for _, uptime := range []time.Duration{0, time.Hour, -time.Hour} {
			loaded, clock := newTimedCache(t, options)
			clock.Advance(uptime)
			require.NoError(t, loaded.Load(bytes.NewReader(file)))
			clock.Advance(100 * 365 * 24 * time.Hour)
			requireValue(t, loaded, 0, 0)
		}
	}
}

func TestSnapshotKeepsSlidingLifetimesAndAges(t *testing.T) {
	options := intOptions{TTL: time.Minute, Sliding: true, MaxTTL: 25 * time.Minute}
	c, clock := newTimedCache(t, options)
	require.NoError(t, c.SetWithTTL(1, 1, 10*time.Minute))
	clock.Advance(5 * time.Minute)
	loaded, clock := restarted(t, snapshotOf(t, c), options, 6*time.Minute)
	for _, step := range []time.Duration{3, 9, 6} {
		clock.Advance(step * time.Minute)
		_, ok := loaded.Get(1)
		require.True(t, ok)
	}
	clock.Advance(time.Minute)
	requireAbsent(t, loaded, 1)
}

func TestSnapshotHoldsOnlyWhatIsReadable(t *testing.T) {
	options := intOptions{MaxEntries: 10, StaleIfError: time.Hour, NegativeTTL: time.Hour}
	c, clock := newTimedCache(t, options)
	require.NoError(t, errors.Join(
		c.Set(1, 1), c.SetWithTTL(2, 2, time.Second), c.SetWith(3, 3, winnow.EntryOptions{Tags: []string{"t"}}), c.Set(4, 4),
	))
	_, err := c.GetOrLoad(t.Context(), 5, func(context.Context, int) (int, error) { return 0, winnow.ErrNotFound })
	require.ErrorIs(t, err, winnow.ErrNotFound)
	_, release, _ := c.Hold(4)
	defer release()
	c.DeleteWhenReleased(4)
	c.InvalidateTags("t")
	clock.Advance(time.Second)

	loaded, _ := restarted(t, snapshotOf(t, c), options, time.Second)
	assert.Equal(t, 1, loaded.Len())
	requireValue(t, loaded, 1, 1)
}

func TestSnapshotIntoASmallerCacheKeepsTheHottest(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 1000})
	fill(t, c, 0, 1000)
	for key := 300; key < 400; key++ {
		c.Get(key)
	}
	var log removalLog[int, int]
	loaded, _ := restarted(t, snapshotOf(t, c), intOptions{MaxEntries: 100, OnRemoval: log.add}, 0)
	assert.Equal(t, sortedKeys(c)[300:400], sortedKeys(loaded))
	assert.Empty(t, log.all())
}

func TestSnapshotThenFillKeepsTheCostRight(t *testing.T) {
	options := intOptions{MaxCost: 5000, Cost: valueAsCost}
	c := newCache(t, options)
	fill(t, c, 0, 100)
	loaded, _ := restarted(t, snapshotOf(t, c), options, 0)
	fill(t, loaded, 50, 500)
	loaded.CleanUp()
	total := int64(0)
	for _, value := range loaded.All() {
		total += int64(value)
	}
	assert.Equal(t, total, loaded.Stats().Cost)
	assert.InDelta(t, 4750, total, 250)
}

func TestSnapshotTakesOnTheNewCachesOptions(t *testing.T) {
	c, _ := newTimedCache(t, intOptions{MaxEntries: 10})
	require.NoError(t, c.Set(1, 40))
	loaded, clock := restarted(t, snapshotOf(t, c), intOptions{
		MaxCost: 100, Cost: valueAsCost, TTL: time.Hour, KeyTags: func(int) []string { return []string{"all"} },
	}, time.Minute)
	got, _ := loaded.Inspect(1)
	assert.Equal(t, winnow.Entry[int]{Value: 40, Cost: 40, ExpiresAt: clock.Now().Add(59 * time.Minute), Tags: []string{"all"}}, got)

	counted, _ := restarted(t, snapshotOf(t, loaded), intOptions{MaxEntries: 1}, time.Minute)
	assert.EqualValues(t, 1, counted.Stats().Cost)
}

func TestSnapshotThatIsUnsoundChangesNothing(t *testing.T) {
	c := newCache(t, intOptions{Unbounded: true})
	fill(t, c, 0, 60_000) // several blocks
	file := snapshotOf(t, c)
	damaged := bytes.Clone(file)
	damaged[len(file)-20]++

	other := newCache(t, winnow.Options[any, any]{MaxEntries: 1})
	inJSON := newCache(t, intOptions{MaxEntries: 1, ValueCodec: codec.JSON[int]()})
	target, path := newCache(t, intOptions{Unbounded: true}), filepath.Join(t.TempDir(), "cache")
	for want, data := range map[string][]byte{
		"is cut off":        file[:len(file)-1],
		"is damaged":        damaged,
		"more data follows": append(bytes.Clone(file), '\n'),
		`has keys of type "interface {}", and this cache has "int"`: snapshotOf(t, other),
		`has values encoded as "json/1"`:                            snapshotOf(t, inJSON),
	} {
		require.NoError(t, os.WriteFile(path, data, 0o600))
		err := target.LoadFile(path)
		assert.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, path)
		assert.Zero(t, target.Len())
	}
	assert.ErrorIs(t, target.LoadFile(path+"-absent"), os.ErrNotExist)
}

// hookedCodec is the default, with a call before each step.
type hookedCodec struct {
	codec.Codec[int]
	before func() error
}

func hooked(before func() error) codec.Codec[int] { return hookedCodec{codec.Binary[int](), before} }

func (h hookedCodec) Append(dst []byte, v int) ([]byte, error) {
	if err := h.before(); err != nil {
		return dst, err
	}
	return h.Codec.Append(dst, v)
}

func (h hookedCodec) Decode(data []byte) (int, error) {
	if err := h.before(); err != nil {
		return 0, err
	}
	return h.Codec.Decode(data)
}

func TestSnapshotReportsItsCodecsFailures(t *testing.T) {
	calls, failure := 0, errors.New("failure")
	everyThird := hooked(func() error {
		if calls++; calls%3 == 0 {
			return failure
		}
		return nil
	})
	good, path := newCache(t, intOptions{MaxEntries: 10}), filepath.Join(t.TempDir(), "cache")
	fill(t, good, 0, 5)
	require.NoError(t, good.SaveFile(path))

	c := newCache(t, intOptions{MaxEntries: 10, ValueCodec: everyThird})
	err := c.LoadFile(path)
	assert.ErrorIs(t, err, failure)
	assert.ErrorContains(t, err, "entry 3: decoding the value")
	assert.Zero(t, c.Len())

	fill(t, c, 10, 15)
	assert.ErrorIs(t, c.SaveFile(path), failure)
	good.Clear()
	require.NoError(t, good.LoadFile(path))
	assert.Equal(t, []int{0, 1, 2, 3, 4}, sortedKeys(good), "the previous file")
}

func TestSnapshotRefusesKeysThatWouldChange(t *testing.T) {
	pointers := newCache(t, winnow.Options[*int, int]{MaxEntries: 10})
	require.NoError(t, pointers.Set(new(int), 1))
	assert.ErrorContains(t, pointers.Save(io.Discard), "encoding a key: it would not be equal to itself")

	c := newCache(t, winnow.Options[any, any]{MaxEntries: 10})
	require.NoError(t, c.Set(1, nil))
	require.NoError(t, c.Save(io.Discard))
	require.NoError(t, c.Set(time.Now(), nil))
	assert.ErrorContains(t, c.Save(io.Discard), "monotonic")
}

func TestSnapshotsCanShareAStream(t *testing.T) {
	first, second := newCache(t, intOptions{MaxEntries: 10}), newCache(t, intOptions{MaxEntries: 10})
	fill(t, second, 1, 3)
	stream := bytes.NewBuffer(slices.Concat(snapshotOf(t, first), snapshotOf(t, second), []byte("rest")))
	require.NoError(t, first.Load(stream))
	require.NoError(t, first.Load(stream))
	assert.Equal(t, []int{1, 2}, sortedKeys(first))
	assert.Equal(t, "rest", stream.String())
}

func TestSnapshotOfAClosedCacheIsRefused(t *testing.T) {
	var c *intCache
	c = newCache(t, intOptions{MaxEntries: 10, ValueCodec: hooked(func() error { return c.Close() })})
	file := snapshotOf(t, c)
	fill(t, c, 0, 2)
	assert.ErrorIs(t, c.Save(io.Discard), winnow.ErrClosed, "closed meanwhile")
	assert.ErrorIs(t, c.SaveFile(filepath.Join(t.TempDir(), "cache")), winnow.ErrClosed)
	assert.ErrorIs(t, c.Load(bytes.NewReader(file)), winnow.ErrClosed)
}
