package tiered_test

import (
	"context"
	"fmt"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered/internal/wire"
)

// deafen keeps an instance from hearing of invalidations until it asks by itself.
func (in instance) deafen() {
	in.t.Helper()
	g := in.newGate()
	in.intercept(noScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		if cmd.Name() == "xread" {
			g.pass(background)
		}
		return send(ctx, cmd)
	})
	g.awaitArrival(in.t)
}

// buildFrom returns a loader whose value is that of another key, which is "new" if it
// has to be loaded, or else built from a third.
func (in instance) buildFrom(from instance, key string, through ...string) loader {
	return func(ctx context.Context, own string) (string, error) {
		in.Describe(ctx, own, winnow.EntryOptions{Tags: []string{"t"}})
		if len(through) > 0 {
			return from.GetOrLoad(ctx, key, from.buildFrom(from, through[0]))
		}
		return from.GetOrLoad(ctx, key, from.tagged("new", "t"))
	}
}

func TestALoaderIsNotGivenACopyThatIsAboutToBeDropped(t *testing.T) {
	forEachInvalidation(t, func(t *testing.T, s *redistest.Server, invalidate func(instance)) {
		a, b, pages := join(t, s, options{}), join(t, s, options{}), join(t, s, options{Prefix: "other"})
		b.load("k", b.tagged("old", "t"))
		b.stallFollower()
		invalidate(a)
		for _, in := range []instance{pages, b} {
			in.load("looks", func(ctx context.Context, _ string) (string, error) {
				_, ok, err := b.Get(ctx, "k")
				assert.False(t, ok)
				_, failure := b.GetOrLoadAll(ctx, []string{"k"}, func(context.Context, []string) (map[string]string, error) { return nil, errOrigin })
				assert.ErrorIs(t, failure, errOrigin)
				return "v", err
			})
		}
		assert.Equal(t, "old", b.get("k"), "other readers may have it until MaxLag")
		assert.Equal(t, "new", b.load("page", b.buildFrom(b, "k")))
		assert.Equal(t, "new", a.get("page"))
	})
}

func TestALoaderIsNotGivenAnInvalidatedStaleValue(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{StaleIfError: patience})
	b.loadAndAge(winnow.EntryOptions{TTL: brief})
	b.stallFollower()
	require.NoError(t, a.Delete(background, "k"))
	_, err := b.GetOrLoad(background, "page", func(ctx context.Context, _ string) (string, error) {
		return b.GetOrLoad(ctx, "k", failing(errOrigin))
	})
	require.ErrorIs(t, err, errOrigin)
	require.NotErrorIs(t, err, winnow.ErrStale)
}

func TestALoaderDoesNotTakeTheResultOfAnOlderLoad(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	b.stallFollower()
	finish := b.startHeld("k", b.tagged("old", "t"))
	require.NoError(t, a.InvalidateTags(background, "t"))
	page := b.joinLoad("page", b.buildFrom(b, "k"))
	finish()
	assert.Equal(t, result{value: "new"}, receive(t, page))
}

func TestALoaderStillUsesTheCopiesThatAreGood(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	keys := numbered(50)
	_, err := b.GetOrLoadAll(background, keys, returningAll("old"))
	require.NoError(t, err)
	b.deafen()
	require.NoError(t, a.Delete(background, "k7"))

	// On a slow machine, a loader may not wait for the follower.
	for page := 0; b.Stats().Local.Hits < 49; page++ {
		require.Less(t, page, 50)
		b.load(fmt.Sprint("page", page), func(ctx context.Context, _ string) (string, error) {
			for _, key := range keys {
				value, err := b.GetOrLoad(ctx, key, returning("new"))
				assert.Equal(t, result{value: map[bool]string{true: "new", false: "old"}[key == "k7"]}, result{value, err})
			}
			return "v", nil
		})
	}
}

// Asking Redis for such a key would end at its loader.
func TestALoaderUsesACopyThatRedisCouldNotStore(t *testing.T) {
	in := join(t, startRedis(t), options{Partitions: 8, MaxValueSize: 1})
	var loads atomic.Int32
	in.load("k", counted(&loads))

	// On a slow machine, a loader may not wait for the follower.
	for pages := int32(0); loads.Load() > pages; pages++ { //nolint:intrange // the bound grows as the loop runs
		require.Less(t, pages, int32(30), "each page loaded the key again")
		in.load(fmt.Sprint("page", pages), func(ctx context.Context, _ string) (string, error) {
			return in.GetOrLoad(ctx, "k", counted(&loads))
		})
	}
}

func TestALoaderDoesNotWaitForARefreshOfWhatItReads(t *testing.T) {
	t.Parallel()
	for name, refresh := range map[string]func(instance, loader){
		"due": func(in instance, load loader) {
			in.loadAndAge(winnow.EntryOptions{TTR: brief})
			in.load("k", load)
		},
		"asked for": func(in instance, load loader) {
			in.load("k", returning("old"))
			go func() { _, _ = in.Refresh(background, "k", load) }()
		},
	} {
		t.Run(name, func(t *testing.T) {
			in := join(t, startRedis(t), options{Partitions: 8})
			origin := in.newGate()
			refresh(in, origin.before(returning("new")))
			origin.awaitArrival(t)
			for page := range 30 { // as above
				select {
				case r := <-in.start(fmt.Sprint("page", page), in.buildFrom(in, "k")):
					assert.Equal(t, result{value: "old"}, r)
					return
				case <-time.After(300 * time.Millisecond):
				}
			}
			t.Error("each page waited for the refresh")
		})
	}
}

// The page's partition has had the invalidation, and its part's has not.
func TestNothingOutlivesAnInvalidationThatIsHalfDone(t *testing.T) {
	t.Parallel()
	var keys [2][]string
	for _, key := range numbered(20) {
		keys[wire.PartitionOf(key, 2)] = append(keys[wire.PartitionOf(key, 2)], key)
	}
	page, site, later, part := keys[0][0], keys[0][1], keys[0][2], keys[1][0]
	for name, invalidate := range map[string]func(instance) error{
		"tag":       func(in instance) error { return in.InvalidateTags(background, "t") },
		"namespace": func(in instance) error { return in.Clear(background) },
	} {
		t.Run(name, func(t *testing.T) {
			s, o := startRedis(t), options{Partitions: 2}
			a, b := join(t, s, o), join(t, s, o)
			require.NoError(t, a.Delete(background, "so that Redis has the script"))
			b.load(part, b.tagged("old", "t"))
			halfway, done := a.newGate(), make(chan error)
			a.splitInvalidations(func() { halfway.pass(background) })
			go func() { done <- invalidate(a) }()
			halfway.awaitArrival(t)
			assert.Equal(t, "old", b.load(page, b.buildFrom(b, part)))
			assert.Equal(t, "old", b.load(site, b.buildFrom(b, page, part)))
			halfway.open()
			require.NoError(t, receive(t, done))

			assert.Equal(t, []string{"", ""}, []string{a.get(page), a.get(site)})
			assert.Equal(t, "new", b.load(later, b.buildFrom(b, page, part)))
			assert.Equal(t, "new", a.get(later), "once it is over, entries are shared again")
		})
	}
}

func TestAnInvalidationThatIsNeverSettledRunsOut(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{Partitions: 2, Timeout: shortTimeout}), join(t, s, options{Partitions: 2})
	require.NoError(t, b.Delete(background, "so that Redis has the script"))
	stuck, done := a.newGate(), make(chan error)
	a.splitInvalidations(func() { stuck.pass(background) })
	ctx, cancel := context.WithTimeout(background, time.Hour) // so that it keeps trying
	defer cancel()
	go func() { done <- a.Clear(ctx) }()
	stuck.awaitArrival(t)
	require.Contains(t, s.Admin.HGet(background, firstPartition.Meta, "spreading").Val(), ";")

	reader, tried := join(t, s, options{Partitions: 2}), 0
	var key string
	eventually(t, func() bool {
		tried++
		key = fmt.Sprint("k", tried)
		return wire.PartitionOf(key, 2) == 0 && b.load(key, returning("v")) == reader.get(key)
	})
	stuck.open()
	require.NoError(t, receive(t, done))
	assert.Empty(t, join(t, s, options{Partitions: 2}).get(key), "it took too long, so it began again")
}
