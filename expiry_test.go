package winnow_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

const year = 365 * 24 * time.Hour

// requireLife fails unless key is readable for exactly that much longer.
func requireLife(t *testing.T, c *intCache, clock *winnow.FakeClock, key int, life time.Duration) {
	t.Helper()
	clock.Advance(life - 1)
	_, ok := c.Peek(key)
	require.True(t, ok, "key %d is gone before %v", key, life)
	clock.Advance(1)
	requireAbsent(t, c, key)
}

func valueAsSeconds(_, value int) time.Duration { return time.Duration(value) * time.Second }

func TestWhichLifetimeApplies(t *testing.T) {
	for name, test := range map[string]struct {
		options intOptions
		entry   winnow.EntryOptions
		value   int
		want    time.Duration
	}{
		"the default":                {options: intOptions{TTL: time.Minute}, want: time.Minute},
		"the entry's over that":      {intOptions{TTL: time.Minute}, winnow.EntryOptions{TTL: time.Hour}, 0, time.Hour},
		"the entry's alone":          {intOptions{MaxEntries: 1}, winnow.EntryOptions{TTL: 1}, 0, 1},
		"a computed one":             {options: intOptions{TTL: time.Minute, TTLFunc: valueAsSeconds}, value: 5, want: 5 * time.Second},
		"the default for its zero":   {options: intOptions{TTL: time.Minute, TTLFunc: valueAsSeconds}, want: time.Minute},
		"the entry's over computed":  {intOptions{TTLFunc: valueAsSeconds}, winnow.EntryOptions{TTL: time.Hour}, 5, time.Hour},
		"a TTR alone":                {options: intOptions{TTR: time.Minute}, want: time.Minute},
		"the entry's TTR alone":      {intOptions{MaxEntries: 1}, winnow.EntryOptions{TTR: time.Minute}, 0, time.Minute},
		"the TTL beside a TTR":       {options: intOptions{TTL: time.Hour, TTR: time.Minute}, want: time.Hour},
		"a TTL shorter than the TTR": {intOptions{TTR: time.Minute}, winnow.EntryOptions{TTL: time.Second}, 0, time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			test.options.TTRJitter = winnow.NoJitter
			c, clock := newTimedCache(t, test.options)
			clock.Advance(123456789)
			require.NoError(t, c.SetWith(1, test.value, test.entry))
			requireLife(t, c, clock, 1, test.want)
		})
	}
}

func TestExpiredEntryIsAbsentBeforeItIsSwept(t *testing.T) {
	for name, absent := range map[string]func(*intCache) bool{
		"Get":     func(c *intCache) bool { _, ok := c.Get(1); return !ok },
		"Peek":    func(c *intCache) bool { _, ok := c.Peek(1); return !ok },
		"Inspect": func(c *intCache) bool { _, ok := c.Inspect(1); return !ok },
		"Hold":    func(c *intCache) bool { _, _, ok := c.Hold(1); return !ok },
		"All":     func(c *intCache) bool { return keysOf(c.All()) == nil },
		"Hottest": func(c *intCache) bool { return keysOf(c.Hottest()) == nil },
		"Coldest": func(c *intCache) bool { return keysOf(c.Coldest()) == nil },
		"Delete":  func(c *intCache) bool { return !c.Delete(1) },
		"SetTTL":  func(c *intCache) bool { ok, _ := c.SetTTL(1, time.Hour); return !ok },
		"SetIfAbsent": func(c *intCache) bool {
			_, stored, _ := c.SetIfAbsent(1, 20)
			return stored
		},
		"Compute": func(c *intCache) bool {
			_, ok, _ := c.Compute(1, func(int, bool) (int, winnow.Action) { return 0, winnow.Keep })
			return !ok
		},
		"GetOrLoad": func(c *intCache) bool {
			value, _ := c.GetOrLoad(context.Background(), 1, func(context.Context, int) (int, error) { return 20, nil })
			return value == 20
		},
	} {
		t.Run(name, func(t *testing.T) {
			c, clock := newUnsweptCache(t, intOptions{TTL: time.Second, Sliding: true})
			require.NoError(t, c.Set(1, 10))
			clock.Advance(time.Second)
			require.Equal(t, 1, c.Innards().Entries)
			assert.True(t, absent(c))
		})
	}
}

func TestLongestLifetimesStayReadable(t *testing.T) {
	for name, options := range map[string]intOptions{
		"TTL":      {TTL: winnow.Forever},
		"near TTL": {TTL: winnow.Forever - 1},
		"TTR":      {TTR: winnow.Forever},
		"near TTR": {TTR: winnow.Forever - 1},
		"both":     {TTL: winnow.Forever - 1, TTR: winnow.Forever - 2, StaleIfError: winnow.Forever},
		"sliding":  {TTL: winnow.Forever - 1, Sliding: true, MaxTTL: winnow.Forever},
		"growing":  {TTL: 2 * year, TTLPerHit: winnow.Forever, MaxTTL: winnow.Forever},
	} {
		for _, spread := range []float64{0, 1} {
			for _, wall := range []bool{false, true} {
				t.Run(name, func(t *testing.T) {
					options.MaxEntries, options.TTLJitter, options.TTRJitter, options.WallClock = 10, spread, spread, wall
					c, clock := newTimedCache(t, options)
					require.NoError(t, c.Set(1, 1))
					clock.Advance(year)
					require.NoError(t, c.SetAll(map[int]int{2: 2, 3: 3}, winnow.EntryOptions{}, winnow.Forever))
					for _, jump := range []time.Duration{0, 100 * year, 100 * year} {
						clock.Advance(jump)
						for key := 1; key <= 3; key++ {
							_, ok := c.Get(key)
							require.True(t, ok, "key %d, jitter %v, wall clock %t", key, spread, wall)
						}
					}
				})
			}
		}
	}
}

func TestSetTTL(t *testing.T) {
	for name, test := range map[string]struct {
		options   intOptions
		ttl, want time.Duration
	}{
		"extends":          {intOptions{TTL: time.Minute}, time.Hour, time.Hour},
		"shortens":         {intOptions{TTL: time.Hour}, time.Second, time.Second},
		"gives a deadline": {intOptions{Unbounded: true}, time.Second, time.Second},
		"the default":      {intOptions{TTL: time.Minute}, 0, time.Minute},
		"the TTR alone":    {intOptions{TTR: time.Minute, TTRJitter: winnow.NoJitter}, 0, time.Minute},
		"a computed one":   {intOptions{TTLFunc: valueAsSeconds}, 0, 40 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			var log removalLog[int, int]
			test.options.OnRemoval = log.add
			c, clock := newTimedCache(t, test.options)
			require.NoError(t, c.Set(1, 40))
			clock.Advance(30 * time.Second)
			found, err := c.SetTTL(1, test.ttl)
			require.NoError(t, err)
			require.True(t, found)
			requireLife(t, c, clock, 1, test.want)
			clock.Advance(wheelTick)
			assert.Equal(t, []removed[int, int]{{1, 40, winnow.Expired}}, log.all())
		})
	}
}

func TestSetTTLChangesNothingElse(t *testing.T) {
	c, clock := newTimedCache(t, intOptions{MaxCost: 100, Cost: valueAsCost, TTL: time.Hour, TTR: time.Minute})
	require.NoError(t, c.SetWith(1, 1, winnow.EntryOptions{Cost: 9, Tags: []string{"a"}}))
	want := inspect(t, c, 1)
	want.ExpiresAt = time.Time{}

	_, err := c.SetTTL(1, winnow.Forever)
	require.NoError(t, err)
	clock.Advance(100 * year)
	assert.Equal(t, want, inspect(t, c, 1))
	assert.Zero(t, c.Innards().Timers)

	found, err := c.SetTTL(2, time.Hour)
	require.NoError(t, err)
	assert.False(t, found)
}

func TestReadsExtendALife(t *testing.T) {
	const s = time.Second
	for name, test := range map[string]struct {
		options intOptions
		ttl     time.Duration
		reads   int // five seconds apart
		age     time.Duration
	}{
		"not by default":           {intOptions{}, 0, 1, 10 * s},
		"sliding":                  {intOptions{Sliding: true}, 0, 20, 110 * s},
		"sliding by its own TTL":   {intOptions{Sliding: true}, 7 * s, 20, 107 * s},
		"sliding up to a cap":      {intOptions{Sliding: true, MaxTTL: 32 * s}, 0, 6, 32 * s},
		"growing":                  {intOptions{TTLPerHit: 4 * s, MaxTTL: time.Hour}, 0, 3, 22 * s},
		"growing up to a cap":      {intOptions{TTLPerHit: time.Hour, MaxTTL: 60 * s}, 0, 3, 60 * s},
		"a cap shortens no TTL":    {intOptions{Sliding: true, MaxTTL: 20 * s}, time.Hour, 3, time.Hour},
		"sliding on a wall clock":  {intOptions{Sliding: true, WallClock: true}, 0, 20, 110 * s},
		"a wall clock alone stays": {intOptions{WallClock: true}, 0, 1, 10 * s},
	} {
		t.Run(name, func(t *testing.T) {
			test.options.TTL = 10 * s
			c, clock := newTimedCache(t, test.options)
			clock.Advance(time.Hour)
			written := clock.Now()
			require.NoError(t, c.SetWithTTL(1, 1, test.ttl))
			for range test.reads {
				clock.Advance(5 * s)
				_, ok := c.Get(1)
				require.True(t, ok)
			}
			requireLife(t, c, clock, 1, written.Add(test.age).Sub(clock.Now()))
			clock.Advance(wheelTick)
			assert.Zero(t, c.Innards().Entries)
		})
	}
}

func TestConcurrentHitsAllAddToALife(t *testing.T) {
	const readers, each = 4, 2000
	c, clock := newTimedCache(t, intOptions{TTL: time.Second, TTLPerHit: time.Second, MaxTTL: year})
	require.NoError(t, c.Set(1, 1))
	inParallel(readers, func(int) {
		for range each {
			c.Get(1)
		}
	})
	requireLife(t, c, clock, 1, (1+readers*each)*time.Second)
}

func TestKeyRewrittenInTimeIsNeverMissed(t *testing.T) {
	for name, read := range map[string]func(*intCache) bool{
		"Get":     func(c *intCache) bool { _, ok := c.Get(1); return ok },
		"Peek":    func(c *intCache) bool { _, ok := c.Peek(1); return ok },
		"All":     func(c *intCache) bool { return keysOf(c.All()) != nil },
		"Hottest": func(c *intCache) bool { return keysOf(c.Hottest()) != nil },
		"Compute": func(c *intCache) bool {
			_, ok, _ := c.Compute(1, func(int, bool) (int, winnow.Action) { return 0, winnow.Keep })
			return ok
		},
		"SetTTL": func(c *intCache) bool { ok, _ := c.SetTTL(1, time.Hour); return ok },
	} {
		t.Run(name, func(t *testing.T) {
			clock := &hookedClock{FakeClock: winnow.NewFakeClock()}
			c := newCache(t, intOptions{TTL: time.Second, Clock: clock})
			require.NoError(t, c.Set(1, 1))
			// The read has found the old entry, and is about to look at the time.
			clock.onNextReading(func() {
				require.NoError(t, c.SetWithTTL(1, 2, time.Hour))
				clock.Advance(time.Minute)
			})
			assert.True(t, read(c))
			requireValue(t, c, 1, 2)
		})
	}
}

func TestDeadlinesAreExactOnTheSystemClock(t *testing.T) {
	for name, hash := range map[string]func(int) uint32{"own hash": nil, "one hash": constantHash[int]} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				// StaleIfError keeps the sweep from doing the read's work for it.
				c := newCache(t, intOptions{MaxEntries: 10, TTL: time.Minute, StaleIfError: time.Hour})
				c.UseHash(hash)
				require.NoError(t, c.SetWithTTL(0, 0, winnow.Forever))
				require.False(t, c.ReadsClockEarly())
				fill(t, c, 1, 4)
				require.True(t, c.ReadsClockEarly())

				hits := func() (values []int) { // by Get, since Peek does not read the clock early
					for key := range 5 {
						if value, ok := c.Get(key); ok {
							values = append(values, value)
						}
					}
					return values
				}
				time.Sleep(time.Minute - 1)
				assert.Equal(t, []int{0, 1, 2, 3}, hits())

				time.Sleep(time.Nanosecond)
				assert.Equal(t, []int{0}, hits())
				value, err := c.GetOrLoad(t.Context(), 3, func(context.Context, int) (int, error) { return 30, nil })
				require.NoError(t, err)
				assert.Equal(t, 30, value)

				c.Clear()
				assert.False(t, c.ReadsClockEarly())
			})
		})
	}
}

// pausedClock gives a time that it read before the hook ran, as to a reader that pauses.
type pausedClock struct{ hookedClock }

func (c *pausedClock) Now() time.Time {
	defer c.hookedClock.Now()
	return c.FakeClock.Now()
}

func TestAnEntryThatWasMissedIsNotRevivedByAnEarlierRead(t *testing.T) {
	for name, options := range map[string]intOptions{"Sliding": {Sliding: true}, "TTLPerHit": {TTLPerHit: time.Hour, MaxTTL: year}} {
		t.Run(name, func(t *testing.T) {
			clock := &pausedClock{hookedClock{FakeClock: winnow.NewFakeClock()}}
			options.TTL, options.StaleIfError, options.Clock = time.Minute, time.Hour, clock // so that no sweep takes it
			c := newCache(t, options)
			fill(t, c, 1, 2)
			clock.Advance(59 * time.Second)
			clock.onNextReading(func() {
				clock.Advance(time.Second)
				requireAbsent(t, c, 1)
			})
			c.Get(1)
			requireAbsent(t, c, 1)
		})
	}
}
