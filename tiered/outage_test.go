package tiered_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered"
	"github.com/winnow/winnow/tiered/internal/wire"
)

const shortTimeout = 300 * time.Millisecond

func (in instance) awaitDown(partitions int) {
	in.t.Helper()
	eventually(in.t, func() bool { return in.redis().PartitionsDown == partitions })
}

// awaitSharing returns once a value that one instance loads reaches the other.
func awaitSharing(from, to instance) {
	from.t.Helper()
	i := 0
	eventually(from.t, func() bool {
		i++
		from.load(fmt.Sprint("probe", i), returning("v"))
		_, ok, _ := to.Get(background, fmt.Sprint("probe", i))
		return ok
	})
}

func TestAnOutageAndTheRecoveryFromIt(t *testing.T) {
	s := startRedis(t)
	o := options{Timeout: shortTimeout, MaxLag: time.Second, MaxLoads: 2}
	a, b := join(t, s, o), join(t, s, o)
	a.load("k", returning("before"))
	s.Kill()
	a.awaitDown(1)

	reads := a.calls[readScript].Load()
	var running, most atomic.Int32
	var results []<-chan result
	for _, key := range numbered(20) {
		results = append(results, a.start(key, func(context.Context, string) (string, error) {
			most.Store(max(most.Load(), running.Add(1)))
			defer running.Add(-1)
			time.Sleep(5 * time.Millisecond)
			return "during", nil
		}))
	}
	for _, r := range results {
		assert.Equal(t, result{value: "during"}, receive(t, r))
	}
	assert.LessOrEqual(t, most.Load(), int32(2))
	assert.Equal(t, reads, a.calls[readScript].Load())
	assert.EqualValues(t, 20, a.redis().Skipped)
	_, _, err := a.Get(background, "absent")
	require.ErrorContains(t, err, "Redis is unavailable")

	time.Sleep(o.MaxLag)
	assert.Equal(t, "during", a.load("k", returning("during")), "a local copy lasts only for MaxLag")

	s.Restart()
	awaitSharing(a, b)
	a.awaitSync()
	assert.EqualValues(t, 1, a.redis().Gaps)
	assert.Equal(t, "after", b.load("k", returning("after")), "nothing loaded without a lease went to Redis")
}

func TestTheLocalTierStillWorksInAnOutage(t *testing.T) {
	s := startRedis(t)
	in := join(t, s, options{Timeout: shortTimeout})
	s.Kill()
	var calls atomic.Int32
	assert.Equal(t, []string{"v1", "v1"}, []string{in.load("k", counted(&calls)), in.load("k", counted(&calls))})
	value, err := in.Refresh(background, "k", func(ctx context.Context, key string) (string, error) {
		previous, _ := in.Previous(ctx, key)
		return previous + "+", nil
	})
	assert.Equal(t, result{value: "v1+"}, result{value, err})

	ctx, cancel := context.WithTimeout(background, brief)
	defer cancel()
	require.ErrorIs(t, in.Delete(ctx, "k"), context.DeadlineExceeded)
	assert.Equal(t, "v2", in.load("k", counted(&calls)), "a failed invalidation is applied here")
	require.ErrorContains(t, in.Set(background, "k", "v"), "did not confirm", "with no deadline, it gives up by itself")
	assert.EqualValues(t, 2, in.redis().InvalidationsFailed)
}

func TestASilentServerCostsOneTimeout(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{Timeout: shortTimeout}), join(t, s, options{Timeout: shortTimeout})
	stalled := a.stallFollower() // so that it does not know better than to ask
	s.Do("CLIENT PAUSE 600000 WRITE")
	assert.Equal(t, "v", a.load("k", returning("v")))
	values, err := a.GetOrLoadAll(background, numbered(1000), returningAll("v"))
	require.NoError(t, err)
	assert.Len(t, values, 1000)
	assert.Equal(t, []int32{1, 1}, []int32{a.calls[readScript].Load(), a.pipelines.Load()})

	b.awaitDown(1)
	require.NoError(t, b.Close())
	s.Do("CLIENT UNPAUSE")
	stalled.open()
	awaitSharing(a, join(t, s, options{}))
}

func TestAnInvalidationIsRetriedWhereItFailed(t *testing.T) {
	s := startRedis(t)
	a, b := join(t, s, options{}), join(t, s, options{})
	b.load("k", returning("old"))
	var losses atomic.Int32
	a.intercept(invalidateScript, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		if losses.Add(1) <= 3 {
			return io.ErrUnexpectedEOF
		}
		return send(ctx, cmd)
	})
	require.NoError(t, a.Delete(background, "k"))
	assert.Equal(t, []uint64{3, 1}, []uint64{a.redis().Errors, a.redis().InvalidationsSent})
	eventually(t, func() bool { return b.get("k") == "" })
}

func TestCloseEndsTheRetries(t *testing.T) {
	in := join(t, startRedis(t), options{})
	in.intercept(invalidateScript, func(context.Context, redis.Cmder, redis.ProcessHook) error { return io.EOF })
	done := make(chan error)
	go func() { done <- in.Delete(background, "k") }()
	eventually(t, func() bool { return in.redis().Errors > 0 })
	require.NoError(t, in.Close())
	require.ErrorIs(t, receive(t, done), io.EOF)
}

// It is an outage that never ends.
func TestTheClientMayBeClosedBeforeItsCaches(t *testing.T) {
	s := startRedis(t)
	client := s.Client()
	in, other := joinWith(t, client, options{MaxLag: shortLag, Timeout: shortTimeout}), newCache(t, client, options{Namespace: "other"})
	in.load("k", returning("old"))
	require.NoError(t, client.Close())
	in.awaitDown(1)
	time.Sleep(shortLag)
	assert.Equal(t, "new", in.load("k", returning("new")))

	require.ErrorIs(t, in.Delete(background, "k"), redis.ErrClosed)
	require.ErrorIs(t, refusal(t, client, nil), redis.ErrClosed)
	require.NoError(t, errors.Join(in.Close(), other.Close()))
}

func TestAFullServerStillServesAndInvalidates(t *testing.T) {
	s := startRedis(t, "--maxmemory-policy", "noeviction")
	a, b := join(t, s, options{}), join(t, s, options{})
	a.load("k", a.tagged("old", "t"))
	finish := a.startHeld("unlucky", returning("v"))
	s.Do("CONFIG SET maxmemory 1")

	assert.Equal(t, result{value: "v"}, finish())
	assert.Equal(t, "old", b.get("k"))
	assert.Equal(t, "v", b.load("missing", returning("v")))
	require.NoError(t, a.InvalidateTags(background, "t"))
	eventually(t, func() bool { return b.get("k") == "" })
	require.ErrorContains(t, a.Set(background, "set", "v"), "OOM")
	assert.ElementsMatch(t, []string{firstPartition.Meta, firstPartition.Log, firstPartition.Entry("k")}, s.Admin.Keys(background, "*").Val())

	s.Do("DEL " + firstPartition.Meta)
	eventually(t, func() bool { return b.redis().Gaps == 1 })
}

func TestStartOffline(t *testing.T) {
	s := startRedis(t)
	s.Kill()
	o := options{Namespace: "test", TTL: time.Hour, Timeout: shortTimeout}
	_, err := tiered.New(background, s.Client(), o)
	require.ErrorContains(t, err, "no primary Redis server answered")

	o.StartOffline = true
	in := join(t, s, o)
	assert.Equal(t, "v", in.load("k", returning("v")))
	s.Restart()
	awaitSharing(in, join(t, s, options{}))
}

func TestAClusterLosesAPrimaryAndFailsOver(t *testing.T) {
	t.Parallel()
	cluster := redistest.StartCluster(t, 3)
	replica := cluster.Replica(0)
	o := options{MaxLag: time.Second} // a dead primary refuses connections, so nothing has to time out
	a, b := joinWith(t, cluster.Client(), o), joinWith(t, cluster.Client(), o)
	keys := numbered(100)
	_, err := a.GetOrLoadAll(background, keys, returningAll("old"))
	require.NoError(t, err)
	for _, s := range cluster.Primaries {
		assert.Greater(t, s.Admin.DBSize(background).Val(), int64(10), "partitions are spread over the primaries")
	}

	cluster.Primaries[0].Kill()
	b.awaitDown(3)
	values, err := b.GetOrLoadAll(background, keys, returningAll("new"))
	require.NoError(t, err)
	for key, value := range values {
		lost := slices.Contains([]int{0, 2, 4}, wire.PartitionOf(key, 8))
		assert.Equal(t, map[bool]string{true: "new", false: "old"}[lost], value, key)
	}
	ctx, cancel := context.WithTimeout(background, shortTimeout)
	defer cancel()
	require.Error(t, b.InvalidateTags(ctx, "t"), "a tag needs every partition")

	cleared := make(chan error)
	ctx, cancel = context.WithTimeout(background, patience)
	defer cancel()
	go func() { cleared <- b.Clear(ctx) }()
	cluster.FailOver(0, replica)
	require.NoError(t, receive(t, cleared))
	a.awaitDown(0)
	eventually(t, func() bool { return a.Len() == 0 })
	awaitSharing(a, b)
}

func TestSentinelFailsOver(t *testing.T) {
	primary := startRedis(t)
	replica := primary.Replica()
	sentinel := primary.Sentinel("main")
	connect := func() instance {
		client := redis.NewFailoverClient(&redis.FailoverOptions{
			MasterName: "main", SentinelAddrs: []string{sentinel.Addr}, ContextTimeoutEnabled: true,
		})
		t.Cleanup(func() { client.Close() })
		return joinWith(t, client, options{Timeout: time.Second})
	}
	a, b := connect(), connect()
	awaitSharing(a, b)
	b.load("k", returning("old"))

	eventually(t, func() bool { return sentinel.Admin.Do(background, "SENTINEL", "FAILOVER", "main").Err() == nil })
	eventually(t, func() bool { return a.redis().Gaps > 0 && b.redis().Gaps > 0 })
	assert.Contains(t, replica.Admin.Info(background, "replication").Val(), "role:master")
	assert.Equal(t, "new", b.load("k", returning("new")))
	awaitSharing(a, b)
}
