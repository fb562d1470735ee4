package tiered_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered/tierstats"
)

// onBoth runs a test on one server and on a Cluster of three primaries.
func onBoth(t *testing.T, test func(t *testing.T, join func(options) instance)) {
	t.Parallel()
	t.Run("server", func(t *testing.T) {
		s := startRedis(t)
		test(t, func(o options) instance { return join(t, s, o) })
	})
	t.Run("cluster", func(t *testing.T) {
		t.Parallel()
		cluster := redistest.StartCluster(t, 3)
		test(t, func(o options) instance { return joinWith(t, cluster.Client(), o) })
	})
}

func TestReadsGoFromLocalToRedisToLoader(t *testing.T) {
	s := startRedis(t)
	type traceKey struct{}
	var trace []string
	o := options{OnLookup: func(ctx context.Context, layer string, hit bool) {
		trace = append(trace, fmt.Sprint(ctx.Value(traceKey{}), " ", layer, " ", hit))
	}}
	a, b := join(t, s, o), join(t, s, o)
	var calls atomic.Int32
	for i, in := range []instance{a, a, b, b} {
		value, err := in.GetOrLoad(context.WithValue(background, traceKey{}, i), "k", counted(&calls))
		require.NoError(t, err)
		assert.Equal(t, "v1", value)
	}
	assert.Equal(t, []string{"0 local false", "0 redis false", "1 local true", "2 local false", "2 redis true", "3 local true"}, trace)

	sa, sb := a.Stats(), b.Stats()
	sa.Redis.Lag, sb.Redis.Lag = 0, 0
	assert.Equal(t, tierstats.Redis{Partitions: 1, Misses: 1, Fills: 1}, sa.Redis)
	assert.Equal(t, tierstats.Redis{Partitions: 1, Hits: 1}, sb.Redis)
	assert.Equal(t, []uint64{1, 1, 1, 0}, []uint64{sa.Local.Hits, sa.Local.Misses, sa.Local.Loads.Count, sa.Local.Refreshes})
	assert.Equal(t, []uint64{1, 1, 0, 0}, []uint64{sb.Local.Hits, sb.Local.Misses, sb.Local.Loads.Count, sb.Local.Refreshes})
	assert.Equal(t, uint64(1), sa.Local.Loads.Buckets[len(sa.Local.Loads.Buckets)-1].Count)
	assert.InDelta(t, 1, sb.Redis.HitRatio(), 0)
}

func TestLocalHitAllocatesNothing(t *testing.T) {
	in := join(t, redistest.Start(t), options{MaxEntries: 10})
	load := in.tagged("v", "tag")
	in.load("k", load)
	assert.Zero(t, testing.AllocsPerRun(1000, func() {
		_, _ = in.GetOrLoad(background, "k", load)
		_, _, _ = in.Get(background, "k")
	}))
}

func TestOneLoadForTheFleet(t *testing.T) {
	onBoth(t, func(t *testing.T, join func(options) instance) {
		fleet := []instance{join(options{}), join(options{}), join(options{})}
		var calls atomic.Int32
		g := newGate()
		var results []<-chan result
		for i := range 300 {
			results = append(results, fleet[i%3].start("k", g.before(counted(&calls))))
		}
		eventually(t, func() bool {
			var waiting uint64
			for _, in := range fleet {
				waiting += in.Stats().Local.LoadsShared + in.redis().LeaseWaits
			}
			return waiting == 299
		})
		g.open()
		for _, r := range results {
			assert.Equal(t, result{value: "v1"}, receive(t, r))
		}
		assert.EqualValues(t, 1, calls.Load())
	})
}

func TestInvalidationsReachEveryInstance(t *testing.T) {
	onBoth(t, func(t *testing.T, join func(options) instance) {
		o := options{KeyTags: func(key string) []string { return []string{"group " + key[:1]} }}
		fleet := []instance{join(o), join(o), join(o)}
		keys := []string{"a1", "a2", "b1", "b2", "b3", "c1", "c2"}
		for _, in := range fleet {
			for _, key := range keys {
				in.load(key, in.tagged("old", "digit "+key[1:]))
			}
		}
		left := func(in instance) (left []string) {
			for _, key := range keys {
				if in.get(key) == "old" {
					left = append(left, key)
				}
			}
			return left
		}
		expect := func(err error, want ...string) {
			t.Helper()
			require.NoError(t, err)
			assert.Equal(t, want, left(fleet[0]))
			for _, in := range fleet[1:] {
				eventually(t, func() bool { return assert.ObjectsAreEqual(want, left(in)) })
			}
		}
		expect(fleet[0].Delete(background, "a1"), "a2", "b1", "b2", "b3", "c1", "c2")
		expect(fleet[0].InvalidateTags(background, "digit 2", "unknown"), "b1", "b3", "c1")
		expect(fleet[0].InvalidateTags(background, "group c"), "b1", "b3")
		expect(fleet[0].Set(background, "b1", "new"), "b3")
		assert.Equal(t, "new", fleet[2].get("b1"))
		expect(fleet[0].Clear(background))
		assert.Equal(t, "newer", fleet[1].load("b3", returning("newer")))
		assert.Equal(t, "newer", fleet[2].get("b3"))
		assert.Zero(t, fleet[1].redis().Gaps)
	})
}

func TestGetKeepsALocalCopy(t *testing.T) {
	s := startRedis(t)
	a := join(t, s, options{})
	require.NoError(t, a.Set(background, "k", "v"))
	b := join(t, s, options{})
	assert.Equal(t, []string{"v", "v", ""}, []string{b.get("k"), b.get("k"), b.get("absent")})
	assert.Equal(t, []uint64{1, 1, 1}, []uint64{b.Stats().Local.Hits, b.redis().Hits, b.redis().Misses})
	assert.Equal(t, 1, b.Len())
	assert.Zero(t, b.Stats().Local.LoadErrors)
}

func TestGetDoesNotWaitForALoader(t *testing.T) {
	in := join(t, startRedis(t), options{})
	finish := in.startHeld("running", returning("v"))
	assert.Empty(t, in.get("running"))
	assert.Equal(t, result{value: "v"}, finish())

	// This Get joins a load before it is known to need the loader.
	reading, loading := in.holdCalls(readScript), in.newGate()
	loaded := in.start("starting", loading.before(returning("v")))
	reading.awaitArrival(t)
	got := make(chan string)
	go func() { got <- in.get("starting") }()
	eventually(t, func() bool { return in.Stats().Local.LoadsShared == 1 })
	reading.open()
	assert.Empty(t, receive(t, got))
	loading.open()
	assert.Equal(t, result{value: "v"}, receive(t, loaded))
}

func TestGetDoesNotWaitForTheLoaderOfAnotherKey(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	b.load("shared", returning("v"))
	loading, loaded := a.newGate(), make(chan map[string]string, 1)
	go func() {
		values, _ := a.GetOrLoadAll(background, []string{"shared", "missing"}, func(ctx context.Context, keys []string) (map[string]string, error) {
			loading.pass(ctx)
			return returningAll("loaded")(ctx, keys)
		})
		loaded <- values
	}()
	loading.awaitArrival(t)
	got := make(chan string, 1)
	go func() { got <- a.get("shared") }()
	assert.Equal(t, "v", receive(t, got))
	loading.open()
	assert.Equal(t, map[string]string{"shared": "v", "missing": "loaded"}, receive(t, loaded))
}

func TestLoadsThatJoinAGetStillLoad(t *testing.T) {
	in := join(t, startRedis(t), options{})
	reading := in.holdCalls(readScript)
	var wg sync.WaitGroup
	wg.Go(func() { in.get("k") })
	reading.awaitArrival(t)
	loaded := in.joinLoad("k", returning("v"))
	wg.Go(func() {
		values, err := in.GetOrLoadAll(background, []string{"k"}, returningAll("v"))
		assert.NoError(t, err)
		assert.Equal(t, map[string]string{"k": "v"}, values)
	})
	eventually(t, func() bool { return in.Stats().Local.LoadsShared == 2 })
	reading.open()
	assert.Equal(t, result{value: "v"}, receive(t, loaded))
	wg.Wait()
}

func returningAll(value string) winnow.BulkLoader[string, string] {
	return func(_ context.Context, keys []string) (map[string]string, error) {
		values := make(map[string]string)
		for _, key := range keys {
			values[key] = value
		}
		return values, nil
	}
}

func TestNamesNeverCollide(t *testing.T) {
	onBoth(t, func(t *testing.T, join func(options) instance) {
		names := []string{"a", "a:", "a:1:a", "1:a", "{a}", "}{", "a b\r\nFLUSHALL\r\n", "*", "\x00\xff", "seq", "meta"}
		keys := append([]string{"", ":", ":a"}, names...)
		var caches []instance
		for _, namespace := range names {
			in := join(options{Namespace: namespace, Partitions: 2})
			caches = append(caches, in)
			_, err := in.GetOrLoadAll(background, keys, func(ctx context.Context, keys []string) (map[string]string, error) {
				values := make(map[string]string)
				for _, key := range keys {
					values[key], _ = in.tagged(fmt.Sprintf("%q %q", namespace, key), key)(ctx, key)
				}
				return values, nil
			})
			require.NoError(t, err)
		}
		require.NoError(t, caches[0].InvalidateTags(background, keys...))
		require.NoError(t, caches[1].Clear(background))
		require.NoError(t, caches[2].Delete(background, "*"))
		require.NoError(t, caches[3].InvalidateTags(background, "*"))
		for i, namespace := range names {
			values, err := join(options{Namespace: namespace, Partitions: 2}).GetOrLoadAll(background, keys, returningAll(""))
			require.NoError(t, err)
			for _, key := range keys {
				want := fmt.Sprintf("%q %q", namespace, key)
				if i < 2 || i < 4 && key == "*" {
					want = ""
				}
				assert.Equal(t, want, values[key])
			}
		}
		caches[4].awaitSync()
		assert.Equal(t, len(keys), caches[4].Len(), "it applied another namespace's invalidations")
	})
}

func TestStructKeysAreInvalidatedElsewhere(t *testing.T) {
	s := startRedis(t)
	a, b := goldenCache(t, s), goldenCache(t, s)
	for id := range 2 {
		_, err := b.GetOrLoad(background, goldenKey{"t", id}, func(context.Context, goldenKey) (User, error) { return User{Name: "Ada"}, nil })
		require.NoError(t, err)
	}
	require.NoError(t, a.Delete(background, goldenKey{"t", 0}))
	eventually(t, func() bool { return b.Len() == 1 })
	user, _, err := b.Get(background, goldenKey{"t", 1})
	require.NoError(t, err)
	assert.Equal(t, "Ada", user.Name)
}

func TestLocalLimitCostAndListener(t *testing.T) {
	s := startRedis(t)
	removed := make(chan string, 10)
	o := options{MaxCost: 100, Cost: func(_, value string) int64 { return int64(len(value)) }}
	a := join(t, s, o)
	o.OnRemoval = func(key, value string, cause winnow.Cause) { removed <- fmt.Sprint(key, " ", len(value), " ", cause) }
	b := join(t, s, o)

	a.load("dear", a.describing("v", winnow.EntryOptions{Cost: 40}))
	b.get("dear")
	b.load("plain", returning("12345"))
	_, err := b.GetOrLoad(background, "absent", failing(winnow.ErrNotFound))
	require.ErrorIs(t, err, winnow.ErrNotFound)
	assert.EqualValues(t, 40+5+1, b.Stats().Local.Cost)

	b.load("huge", returning(strings.Repeat("x", 101)))
	assert.Equal(t, "huge 101 refused", receive(t, removed))
	require.NoError(t, errors.Join(a.Delete(background, "absent"), a.Delete(background, "plain")))
	assert.Equal(t, "plain 5 deleted", receive(t, removed))
}

func TestClose(t *testing.T) {
	s := startRedis(t)
	client := s.Client()
	in := joinWith(t, client, options{})
	in.load("k", returning("v"))
	g := newGate()
	loading := in.start("slow", g.before(returning("v")))
	g.awaitArrival(t)
	blocked := func() bool { return strings.Contains(s.Admin.Info(background, "clients").Val(), "blocked_clients:1") }
	eventually(t, blocked)

	require.NoError(t, in.Close())
	require.NoError(t, in.Close())
	assert.False(t, blocked())
	require.NoError(t, client.Ping(background).Err())
	require.ErrorIs(t, receive(t, loading).err, winnow.ErrClosed)

	_, _, getErr := in.Get(background, "k")
	_, loadErr := in.GetOrLoad(background, "k", returning("v"))
	_, bulkErr := in.GetOrLoadAll(background, []string{"k"}, returningAll("v"))
	_, refreshErr := in.Refresh(background, "k", returning("v"))
	for i, err := range []error{
		getErr, loadErr, bulkErr, refreshErr, in.Set(background, "k", "v"), in.Delete(background, "k"),
		in.InvalidateTags(background, "t"), in.Clear(background), in.SetLifetimes(in.Lifetimes()),
	} {
		assert.ErrorIs(t, err, winnow.ErrClosed, i)
	}

	other := join(t, s, options{})
	assert.Equal(t, "v", other.get("k"))
	assert.Equal(t, "new", other.load("slow", returning("new")), "the lease was released")
}

func TestCloseEndsABlockedReadAtOnce(t *testing.T) {
	s := startRedis(t)
	client := s.Client()
	in := joinWith(t, client, options{})
	// The follower is made to block for good, so only Close can end its read.
	ended := make(chan error, 1)
	g := newGate()
	in.intercept(noScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		if cmd.Name() != "xread" {
			return send(ctx, cmd)
		}
		cmd.Args()[4] = 0
		g.arrive()
		err := send(context.WithoutCancel(ctx), cmd)
		ended <- err
		return err
	})
	g.awaitArrival(t)
	require.NoError(t, in.Close())
	assert.NoError(t, receive(t, ended))
}

func TestLiveCurve(t *testing.T) {
	in := join(t, startRedis(t), options{MaxEntries: 100, LiveCurve: true, MaxLag: shortLag})
	keys := numbered(150)
	for range 8 {
		for some := range slices.Chunk(keys, 10) {
			_, err := in.GetOrLoadAll(background, some, returningAll("v"))
			require.NoError(t, err)
		}
	}
	stats := in.Stats().Local
	require.Len(t, stats.Curve, 5)
	assert.InDelta(t, stats.HitRatio(), stats.Curve[2].HitRatio, 1e-9)
	assert.Greater(t, stats.Curve[3].HitRatio, stats.HitRatio(), "twice the limit holds every key")

	in.stallFollower()
	time.Sleep(shortLag)
	_, err := in.GetOrLoadAll(background, keys, returningAll("v"))
	require.NoError(t, err)
	later := in.Stats().Local
	assert.Equal(t, stats.Hits, later.Hits)
	assert.InDelta(t, later.HitRatio(), later.Curve[2].HitRatio, 1e-9, "copies that were not trusted are no hits")

	require.ErrorContains(t, in.SetLifetimes(winnow.Lifetimes{TTL: time.Hour, StaleIfError: time.Hour}), "LiveCurve and StaleIfError")
}
