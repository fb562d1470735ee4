package tiered_test

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest"
)

const brief = 50 * time.Millisecond

// loadAndAge stores "old" under "k" with the tag "t", and waits until it has
// expired, or is due if it was given a TTR.
func (in instance) loadAndAge(o winnow.EntryOptions) {
	o.Tags = []string{"t"}
	// GetOrLoad would start a refresh of its own, if storing took longer than the TTR.
	_, err := in.Refresh(background, "k", in.describing("old", o))
	require.NoError(in.t, err)
	time.Sleep(2 * brief)
}

func (in instance) awaitIdle() {
	eventually(in.t, func() bool { return in.Stats().Local.LoadsInFlight == 0 })
}

func TestACopyExpiresWithItsEntry(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	a.load("k", returning("v"))
	const left = time.Second
	require.True(t, s.Admin.PExpire(background, firstPartition.Entry("k"), left).Val())
	expired := time.After(left + 2*time.Millisecond)
	b.get("k")
	<-expired
	assert.Empty(t, b.get("k"))
	eventually(t, func() bool { return b.Len() == 0 })

	a.load("own", a.describing("v", winnow.EntryOptions{TTL: brief}))
	time.Sleep(brief + 2*time.Millisecond)
	assert.Equal(t, "new", a.load("own", returning("new")))
}

func TestLifetimesInRedis(t *testing.T) {
	s := startRedis(t)
	const day = 24 * time.Hour
	in := join(t, s, options{TTL: day, TTLFunc: func(key, _ string) time.Duration {
		return map[string]time.Duration{"func": 2 * day, "negative": -1}[key]
	}})
	life := func(key string) time.Duration { return s.Admin.PTTL(background, firstPartition.Entry(key)).Val() }
	require.NoError(t, errors.Join(
		in.Set(background, "default", "v"), in.Set(background, "func", "v"), in.SetWithTTL(background, "own", "v", 3*day),
		in.SetWithTTL(background, "forever", "v", winnow.Forever), in.SetWithTTL(background, "instant", "v", 1),
		in.SetLifetimes(winnow.Lifetimes{TTL: 4 * day, StaleIfError: day}), in.Set(background, "changed", "v"),
	))
	for key, days := range map[string]time.Duration{"default": 1, "func": 2, "own": 3, "changed": 5, "forever": 3650} {
		assert.InDelta(t, days*day, life(key), float64(time.Minute), key)
	}
	require.ErrorContains(t, in.Set(background, "negative", "v"), "TTL is -1ns")

	longest := winnow.Lifetimes{TTL: winnow.Forever, TTLJitter: 1, TTR: winnow.Forever - 1, StaleIfError: winnow.Forever, EarlyRefresh: 1e300}
	require.NoError(t, in.SetLifetimes(longest))
	in.load("longest", returning("v"))
	assert.Equal(t, []string{"v", "v"}, []string{in.get("longest"), join(t, s, options{}).get("longest")})

	for _, l := range []winnow.Lifetimes{{TTL: 10 * day, TTLJitter: 0.5}, {TTR: 10 * day, TTRJitter: 0.5}} {
		require.NoError(t, in.SetLifetimes(l))
		_, err := in.RefreshAll(background, numbered(200), returningAll("v"))
		require.NoError(t, err)
		days := make(map[time.Duration]bool)
		for _, key := range numbered(200) {
			days[(life(key)+time.Minute)/day] = true
		}
		delete(days, 15)
		assert.Equal(t, map[time.Duration]bool{10: true, 11: true, 12: true, 13: true, 14: true}, days)
	}
}

func TestOneInstanceRefreshesWhileAllServe(t *testing.T) {
	s := startRedis(t)
	fleet := []instance{join(t, s, options{}), join(t, s, options{}), join(t, s, options{})}
	fleet[0].loadAndAge(winnow.EntryOptions{TTR: brief})
	fleet[1].get("k")

	var calls atomic.Int32
	g := newGate()
	for range 20 {
		for _, in := range fleet {
			assert.Equal(t, "old", in.load("k", g.before(counted(&calls))))
		}
	}
	eventually(t, func() bool {
		return fleet[0].redis().LeaseWaits+fleet[1].redis().LeaseWaits+fleet[2].redis().LeaseWaits == 2
	})
	g.open()
	for i, refreshes := range []uint64{2, 1, 1} { // loadAndAge made one
		eventually(t, func() bool { return fleet[i].get("k") == "v1" })
		assert.Equal(t, refreshes, fleet[i].Stats().Local.Refreshes)
	}
	assert.EqualValues(t, 1, calls.Load())

	require.NoError(t, fleet[1].InvalidateTags(background, "t"))
	assert.Empty(t, fleet[1].get("k"), "a loader that names no tags keeps the old ones")
}

func TestDueKeysOfABulkReadAreRefreshedTogether(t *testing.T) {
	in := join(t, startRedis(t), options{TTL: time.Hour, TTR: brief})
	keys := numbered(3)
	_, err := in.RefreshAll(background, keys, returningAll("old"))
	require.NoError(t, err)
	require.NoError(t, in.SetLifetimes(winnow.Lifetimes{TTL: time.Hour})) // so that they fall due only once
	time.Sleep(2 * brief)
	eventually(t, func() bool {
		values, err := in.GetOrLoadAll(background, keys, returningAll("new"))
		require.NoError(t, err)
		return values["k0"] == "new" && values["k1"] == "new" && values["k2"] == "new"
	})
	assert.Zero(t, in.Stats().Local.Misses)
	assert.Zero(t, in.calls[readScript].Load())
}

func TestAFailedRefreshBacksOff(t *testing.T) {
	in := join(t, startRedis(t), options{})
	in.loadAndAge(winnow.EntryOptions{TTR: brief})
	attempts := make(chan time.Time, 8)
	eventually(t, func() bool {
		assert.Equal(t, "old", in.load("k", func(context.Context, string) (string, error) {
			attempts <- time.Now()
			return "", errOrigin
		}))
		return len(attempts) >= 2
	})
	first := receive(t, attempts)
	assert.GreaterOrEqual(t, receive(t, attempts).Sub(first), time.Second)
	assert.Equal(t, "old", in.get("k"))
}

func TestEarlyRefreshUsesTheLoadTimeOfAnyInstance(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{EarlyRefresh: 1e6})
	a.load("k", func(context.Context, string) (string, error) {
		time.Sleep(10 * time.Millisecond) // a million times this is longer than the TTL
		return "old", nil
	})
	assert.Equal(t, "old", b.load("k", returning("new")))
	eventually(t, func() bool { return b.load("k", returning("new")) == "new" })
	assert.Zero(t, a.Stats().Local.Refreshes)
}

func TestRefreshReloadsWhatRedisHas(t *testing.T) {
	s := startRedis(t)
	a, b, c := join(t, s, options{}), join(t, s, options{}), join(t, s, options{})
	a.load("k", a.tagged("old", "t"))
	_, err := b.Refresh(background, "k", failing(errOrigin))
	require.ErrorIs(t, err, errOrigin)

	refresh := func(in instance, load loader) <-chan result {
		done := make(chan result, 1)
		go func() {
			value, err := in.Refresh(background, "k", load)
			done <- result{value, err}
		}()
		return done
	}
	g := newGate()
	first := refresh(b, g.before(func(ctx context.Context, key string) (string, error) {
		previous, _ := b.Previous(ctx, key)
		b.Describe(ctx, key, winnow.EntryOptions{Tags: []string{"other"}})
		return previous + " and new", nil
	}))
	g.awaitArrival(t)
	assert.Equal(t, "old", c.get("k"))
	second := refresh(c, returning("needless"))
	eventually(t, func() bool { return c.redis().LeaseWaits == 1 })
	g.open()
	assert.Equal(t, result{value: "old and new"}, receive(t, first))
	assert.Equal(t, result{value: "old and new"}, receive(t, second))

	require.NoError(t, b.InvalidateTags(background, "t"))
	assert.Empty(t, b.get("k"), "it was built on a value with that tag")
	assert.Equal(t, result{"", winnow.ErrNotFound}, receive(t, refresh(c, failing(winnow.ErrNotFound))))
}

func TestRefreshIsNotSatisfiedByAReadThatItJoins(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	b.load("k", returning("old"))
	reading, refreshed := a.holdCalls(readScript), make(chan string)
	a.start("k", returning("needless"))
	reading.awaitArrival(t)
	go func() {
		value, _ := a.Refresh(background, "k", returning("new"))
		refreshed <- value
	}()
	eventually(t, func() bool { return a.Stats().Local.LoadsShared == 1 })
	reading.open()
	assert.Equal(t, "new", receive(t, refreshed))
}

func TestPreviousIsNeverAnInvalidatedValue(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		a, b := join(t, s, options{}), join(t, s, options{})
		a.load("k", a.tagged("old", "t"))
		a.stallFollower()
		invalidate(b)
		_, err := a.Refresh(background, "k", func(ctx context.Context, key string) (string, error) {
			_, ok := a.Previous(ctx, key)
			assert.False(t, ok)
			return "new", nil
		})
		require.NoError(t, err)
	})
}

func TestStaleIfError(t *testing.T) {
	s := startRedis(t)
	o := options{StaleIfError: time.Hour, NegativeTTL: brief}
	a, b := join(t, s, o), join(t, s, o)
	_, err := a.GetOrLoad(background, "absent", failing(winnow.ErrNotFound))
	require.ErrorIs(t, err, winnow.ErrNotFound)
	a.loadAndAge(winnow.EntryOptions{TTL: brief})
	stale := &winnow.StaleError[string]{Keys: []string{"k"}, Err: errOrigin}

	for _, in := range []instance{a, b} { // from the local tier, and from Redis
		assert.Empty(t, in.get("k"))
		assert.Equal(t, result{"old", stale}, receive(t, in.start("k", failing(errOrigin))))
		failAll := func(context.Context, []string) (map[string]string, error) { return nil, errOrigin }
		values, err := in.GetOrLoadAll(background, []string{"absent", "k"}, failAll)
		assert.Equal(t, map[string]string{"k": "old"}, values)
		assert.Equal(t, &winnow.BulkError[string]{Failed: []string{"absent"}, Stale: []string{"k"}, Err: errOrigin}, err)
		_, err = in.GetOrLoadAll(background, []string{"k"}, failAll)
		assert.Equal(t, stale, err)
		_, err = in.RefreshAll(background, []string{"k"}, failAll)
		assert.Equal(t, &winnow.BulkError[string]{Failed: []string{"k"}, Err: errOrigin}, err)
		assert.EqualValues(t, 3, in.Stats().Local.StaleServed)
	}

	a.loadAndAge(winnow.EntryOptions{TTL: brief}) // which ends its backoff
	ctx, cancel := context.WithTimeout(background, brief)
	defer cancel()
	g := newGate()
	value, err := a.GetOrLoad(ctx, "k", g.before(failing(errOrigin)))
	assert.Equal(t, "old", value)
	require.ErrorIs(t, err, winnow.ErrStale)
	require.ErrorIs(t, err, context.DeadlineExceeded)
	g.open()
	a.awaitIdle()

	require.NoError(t, b.SetLifetimes(winnow.Lifetimes{TTL: time.Hour, StaleIfError: time.Millisecond}))
	assert.Equal(t, result{err: errOrigin}, receive(t, b.start("k", failing(errOrigin))))
	assert.Equal(t, result{err: winnow.ErrNotFound}, receive(t, join(t, s, o).start("k", failing(winnow.ErrNotFound))))
}

func TestAnInvalidatedValueIsNeverTheStaleOne(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		o := options{StaleIfError: time.Hour}
		own, cold := join(t, s, o), join(t, s, o)
		o.MaxLag = shortLag
		stalled := join(t, s, o)
		stalled.loadAndAge(winnow.EntryOptions{TTL: brief})
		own.stallFollower()
		cold.stallFollower()
		stalled.stallFollower()

		finish := cold.startHeld("k", failing(errOrigin))
		invalidate(own)
		assert.Equal(t, result{err: errOrigin}, finish())
		time.Sleep(shortLag)
		assert.Equal(t, result{err: errOrigin}, receive(t, stalled.start("k", failing(errOrigin))))

		own.loadAndAge(winnow.EntryOptions{TTL: brief})
		finish = own.startHeld("k", failing(errOrigin))
		invalidate(own)
		assert.Equal(t, result{err: errOrigin}, finish())
	})
}

func TestRefreshesDoNotPileUpBehindAHungOrigin(t *testing.T) {
	const limit = 1024
	in := join(t, startRedis(t), options{TTL: time.Hour, TTR: brief, LoadTimeout: time.Hour})
	keys := numbered(limit + 50)
	_, err := in.RefreshAll(background, keys, returningAll("old"))
	require.NoError(t, err)
	time.Sleep(2 * brief)

	hung := newGate()
	for _, key := range keys {
		require.Equal(t, "old", in.load(key, hung.before(returning("new"))))
	}
	assert.EqualValues(t, len(keys)+limit, in.Stats().Local.Refreshes)
	hung.open()
	eventually(t, func() bool { return in.load(keys[limit], returning("new")) == "new" })
}
