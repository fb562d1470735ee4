package tiered_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func TestAFailedLoadReleasesItsLease(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	for key, c := range map[string]struct {
		load loader
		want error
	}{
		"error":    {failing(errOrigin), errOrigin},
		"panic":    {func(context.Context, string) (string, error) { panic("oops") }, winnow.ErrLoaderPanicked},
		"goexit":   {func(context.Context, string) (string, error) { runtime.Goexit(); return "", nil }, winnow.ErrLoaderPanicked},
		"provides": {a.describing("v", winnow.EntryOptions{Provides: []string{"p"}}), errors.ErrUnsupported},
	} {
		_, err := a.GetOrLoad(background, key, c.load)
		require.ErrorIs(t, err, c.want)
		assert.Equal(t, "v", b.load(key, returning("v")))
	}
	assert.Zero(t, b.redis().LeaseWaits)
	assert.EqualValues(t, 3, a.Stats().Local.LoadErrors)
}

func TestALoadThatTimesOutIsNotStored(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{LoadTimeout: time.Second}), join(t, s, options{})
	g := newGate()
	_, err := a.GetOrLoad(background, "k", g.before(returning("too late")))
	require.ErrorIs(t, err, context.DeadlineExceeded)
	assert.Equal(t, "v", b.load("k", returning("v")))
}

func TestALeaseOutlivesASlowLoadButNotItsInstance(t *testing.T) {
	s := startRedis(t)
	const leaseTTL = 1500 * time.Millisecond
	a, b := join(t, s, options{LeaseTTL: leaseTTL}), join(t, s, options{})
	finish := a.startHeld("k", returning("from the dead"))
	waiting := b.start("k", returning("taken over"))
	eventually(t, func() bool { return a.calls[fillScript].Load() > 4 })
	assert.Empty(t, waiting)

	a.intercept(fillScript, func(context.Context, redis.Cmder, redis.ProcessHook) error { return errors.New("dead") })
	assert.Equal(t, result{value: "taken over"}, receive(t, waiting))
	a.intercept(fillScript, nil)
	finish()
	assert.Equal(t, "taken over", a.get("k"))
	assert.Equal(t, []uint64{1, 0, 1}, []uint64{b.redis().LeaseWaits, b.redis().LeaseTimeouts, b.redis().Fills})
}

func TestTheWaitForALeaseIsBounded(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{LoadTimeout: 3 * time.Second})
	finish := a.startHeld("k", returning("slow"))
	assert.Equal(t, "impatient", b.load("k", returning("impatient")))
	assert.Equal(t, []uint64{1, 0}, []uint64{b.redis().LeaseTimeouts, b.redis().Fills})
	finish()
	assert.Equal(t, "slow", join(t, s, options{}).get("k"))
}

func TestTheFirstCallerGivingUpCostsTheOthersNothing(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	b.load("wanted", returning("shared"))
	ctx, cancel := context.WithCancel(background)
	reading, first := a.holdCalls(readScript), make(chan error)
	go func() {
		_, err := a.GetOrLoad(ctx, "wanted", returning("needless"))
		first <- err
	}()
	reading.awaitArrival(t)
	second := a.joinLoad("wanted", returning("needless"))
	cancel()
	require.ErrorIs(t, receive(t, first), context.Canceled)
	reading.open()
	assert.Equal(t, result{value: "shared"}, receive(t, second))
	assert.EqualValues(t, 1, a.calls[readScript].Load())
	assert.Zero(t, a.redis().Errors)
}

func TestAPanicInTraceLeavesTheKeyUsable(t *testing.T) {
	var panicked atomic.Bool
	in := join(t, startRedis(t), options{OnLookup: func(_ context.Context, layer string, _ bool) {
		if layer == "redis" && !panicked.Swap(true) {
			panic("oops")
		}
	}})
	_, err := in.GetOrLoad(background, "k", returning("v"))
	require.ErrorIs(t, err, winnow.ErrLoaderPanicked)
	assert.Equal(t, "v", in.load("k", returning("v")))
	assert.Zero(t, in.redis().LeaseTimeouts)
}

func TestNotFoundIsSharedAndInvalidated(t *testing.T) {
	s := startRedis(t)
	o := options{NegativeTTL: time.Minute, StaleIfError: time.Hour}
	a, b := join(t, s, o), join(t, s, o)
	_, err := a.GetOrLoad(background, "k", func(ctx context.Context, key string) (string, error) {
		a.Describe(ctx, key, winnow.EntryOptions{TTL: time.Hour, Tags: []string{"t"}})
		return "junk", fmt.Errorf("no row: %w", winnow.ErrNotFound)
	})
	require.ErrorIs(t, err, winnow.ErrNotFound)
	assert.InDelta(t, time.Minute, s.Admin.PTTL(background, firstPartition.Entry("k")).Val(), float64(patience))
	for range 2 {
		value, err := b.GetOrLoad(background, "k", returning("needless"))
		assert.Equal(t, result{"", winnow.ErrNotFound}, result{value, err})
	}
	assert.Empty(t, b.get("k"))
	assert.Equal(t, []uint64{1, 2}, []uint64{b.redis().Hits, b.Stats().Local.Hits})

	require.NoError(t, b.InvalidateTags(background, "t"))
	assert.Equal(t, "created", b.load("k", returning("created")))
}

func TestMaxLoadsLimitsLoadersButNotRedis(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{MaxLoads: 1}), join(t, s, options{})
	b.load("shared", returning("v"))
	finish := a.startHeld("first", returning("v"))
	var calls atomic.Int32
	second := a.start("second", counted(&calls))
	eventually(t, func() bool { return a.redis().Misses == 2 })
	assert.Equal(t, "v", a.load("shared", returning("needless")))
	assert.Zero(t, calls.Load())
	finish()
	assert.Equal(t, result{value: "v1"}, receive(t, second))
}

func TestALoaderMayCallTheCache(t *testing.T) {
	in := join(t, startRedis(t), options{MaxLoads: 1})
	// The load that it joins is queued behind it, and the others start in parallel.
	finish := in.startHeld("outer", func(ctx context.Context, key string) (string, error) {
		var wg sync.WaitGroup
		for _, inner := range []string{"queued", "a", "b"} {
			wg.Go(func() {
				_, err := in.GetOrLoad(ctx, inner, in.tagged("v", "inner"))
				assert.NoError(t, err)
			})
		}
		wg.Wait()
		_, err := in.GetOrLoad(ctx, key, returning("itself"))
		assert.ErrorContains(t, err, "waiting for that loader")
		return "v", nil
	})
	queued := in.start("queued", returning("v"))
	eventually(t, func() bool { return in.redis().Misses == 2 })
	assert.Equal(t, result{value: "v"}, finish())
	assert.Equal(t, result{value: "v"}, receive(t, queued))

	require.NoError(t, in.InvalidateTags(background, "inner"))
	assert.Equal(t, []string{"v", ""}, []string{in.get("outer"), in.get("a")})
	assert.Equal(t, "v", in.load("afterwards", returning("v")), "the turn was given back")
}

func numbered(n int) (keys []string) {
	for i := range n {
		keys = append(keys, fmt.Sprint("k", i))
	}
	return keys
}

func TestBulkReadsArePipelined(t *testing.T) {
	onBoth(t, func(t *testing.T, join func(options) instance) {
		a, b := join(options{}), join(options{})
		keys := numbered(300)
		var asked [][]string
		load := func(in instance, keys []string) map[string]string {
			values, err := in.GetOrLoadAll(background, keys, func(ctx context.Context, keys []string) (map[string]string, error) {
				asked = append(asked, keys)
				values := map[string]string{"unasked": "v"}
				for _, key := range keys[1:] {
					values[key] = "value of " + key
					in.Describe(ctx, key, winnow.EntryOptions{Tags: []string{"tag of " + key}})
				}
				return values, nil
			})
			require.NoError(t, err)
			return values
		}
		// The servers have not seen these scripts, which go-redis does not mend in a pipeline.
		assert.Len(t, load(a, append(keys[:200:200], "k7")), 199)
		assert.Equal(t, []uint64{200, 0}, []uint64{a.redis().Fills, a.redis().Errors})

		values := load(b, keys)
		assert.Len(t, values, 298)
		assert.Equal(t, "value of k199", values["k199"])
		assert.Equal(t, [][]string{keys[:200], keys[200:]}, asked)
		assert.Equal(t, []int32{0, 4}, []int32{b.calls[readScript].Load(), b.pipelines.Load()})

		require.NoError(t, b.InvalidateTags(background, "tag of k5"))
		load(b, keys)
		assert.Equal(t, []string{"k5"}, asked[2])
		assert.Empty(t, load(b, nil))
	})
}

func TestABulkFailureCachesNoAbsence(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	b.load("shared", returning("v"))
	keys := []string{"shared", "given", "failed"}
	values, err := a.GetOrLoadAll(background, keys, func(context.Context, []string) (map[string]string, error) {
		return map[string]string{"given": "v"}, errOrigin
	})
	require.ErrorIs(t, err, errOrigin)
	assert.Equal(t, map[string]string{"shared": "v", "given": "v"}, values)

	values, err = b.GetOrLoadAll(background, keys, returningAll("second"))
	require.NoError(t, err)
	assert.Equal(t, map[string]string{"shared": "v", "given": "v", "failed": "second"}, values)
}

func TestABulkLoadDoesItsOwnShareBeforeItWaits(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	succeed, fail := b.startHeld("theirs", returning("b")), b.startHeld("dropped", failing(errOrigin))
	asked, got := make(chan []string, 2), make(chan map[string]string)
	go func() {
		values, err := a.GetOrLoadAll(background, []string{"theirs", "ours", "dropped"}, func(ctx context.Context, keys []string) (map[string]string, error) {
			asked <- keys
			return returningAll("a")(ctx, keys)
		})
		assert.NoError(t, err)
		got <- values
	}()
	assert.Equal(t, []string{"ours"}, receive(t, asked))
	assert.Equal(t, "a", b.load("ours", returning("needless")))
	succeed()
	fail()
	assert.Equal(t, []string{"dropped"}, receive(t, asked))
	assert.Equal(t, map[string]string{"theirs": "b", "ours": "a", "dropped": "a"}, receive(t, got))
}

func TestANilLoaderFailsOnlyWhereItIsNeeded(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	a.loadAndAge(winnow.EntryOptions{TTR: brief})
	a.load("other", returning("v"))
	assert.Equal(t, "old", b.load("k", nil), "from Redis")
	assert.Equal(t, "old", b.load("k", nil), "a due local copy")

	values, bulkErr := b.GetOrLoadAll(background, []string{"k", "other", "absent"}, nil)
	assert.Equal(t, map[string]string{"k": "old", "other": "v"}, values)
	_, missErr := b.GetOrLoad(background, "absent", nil)
	_, refreshErr := b.Refresh(background, "k", nil)
	_, refreshAllErr := b.RefreshAll(background, []string{"k"}, nil)
	for _, err := range []error{bulkErr, missErr, refreshErr, refreshAllErr} {
		require.ErrorContains(t, err, "loader is nil")
		require.NotErrorIs(t, err, winnow.ErrLoaderPanicked)
	}
	assert.Zero(t, b.Stats().Local.Loads.Count)
	eventually(t, func() bool { return b.load("k", returning("new")) == "new" })

	require.NoError(t, b.Close())
	_, err := b.GetOrLoad(background, "k", nil)
	require.ErrorIs(t, err, winnow.ErrClosed)
}
