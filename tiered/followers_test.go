package tiered_test

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered/internal/wire"
)

func blockedClients(s *redistest.Server) int {
	n, _ := strconv.Atoi(s.Admin.InfoMap(background, "clients").Item("Clients", "blocked_clients"))
	return n
}

// idleScripts returns how many scripts a server runs each second, for about two.
func idleScripts(s *redistest.Server) float64 {
	s.Do("CONFIG RESETSTAT")
	began := time.Now()
	time.Sleep(2 * time.Second)
	var calls float64
	_, _ = fmt.Sscanf(s.Admin.InfoMap(background, "commandstats").Item("Commandstats", "cmdstat_evalsha"), "calls=%f", &calls)
	return calls / time.Since(began).Seconds()
}

// The pools are go-redis's defaults for two processors.
func TestAHundredCachesShareOneClient(t *testing.T) {
	t.Parallel()
	check := func(t *testing.T, s *redistest.Server, client, another redis.UniversalClient, partitions, blocked int) {
		defer client.Close()
		var caches []*cache
		for i := range 100 {
			caches = append(caches, newCache(t, client, options{Namespace: fmt.Sprint("n", i)}))
			defer caches[i].Close()
		}
		eventually(t, func() bool { return blockedClients(s) == blocked })
		assert.InDelta(t, partitions, idleScripts(s), float64(partitions), "about one a second for each partition")
		assert.LessOrEqual(t, blockedClients(s), blocked)
		require.NoError(t, client.Set(background, "the application's", "own", 0).Err())

		require.NoError(t, caches[0].Close())
		keys := numbered(40)
		for _, c := range caches[98:] {
			_, err := c.GetOrLoadAll(background, keys, returningAll("v"))
			require.NoError(t, err)
		}
		other := newCache(t, another, options{Namespace: "n99"})
		for _, key := range keys {
			require.NoError(t, other.Delete(background, key))
		}
		eventually(t, func() bool { return caches[99].Len() == 0 })
		assert.Equal(t, len(keys), caches[98].Len())
		assert.Zero(t, caches[99].Stats().Redis.Errors)
	}
	t.Run("server", func(t *testing.T) {
		s := startRedis(t)
		check(t, s, redis.NewClient(&redis.Options{Addr: s.Addr, ContextTimeoutEnabled: true, PoolSize: 20}), s.Client(), 1, 1)
	})
	t.Run("cluster", func(t *testing.T) {
		t.Parallel()
		cluster := redistest.StartCluster(t, 1)
		s := cluster.Primaries[0]
		client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: []string{s.Addr}, ContextTimeoutEnabled: true, PoolSize: 10})
		check(t, s, client, cluster.Client(), 8, 5)
	})
}

func TestPrefixesShareAConnectionAndCachesMayComeAndGo(t *testing.T) {
	s := startRedis(t)
	client, another := s.Client(), s.Client()
	caches := make([]*cache, 20)
	var starting sync.WaitGroup
	for i := range caches {
		starting.Go(func() {
			o := options{Prefix: fmt.Sprint("p", i)}
			assert.NoError(t, newCache(t, client, o).Close())
			caches[i] = newCache(t, client, o)
		})
	}
	starting.Wait()
	eventually(t, func() bool {
		return blockedClients(s) == 1 && client.PoolStats().TotalConns-client.PoolStats().IdleConns == 1
	})
	for i, c := range caches {
		_, err := c.GetOrLoad(background, "k", returning("v"))
		require.NoError(t, err)
		other := newCache(t, another, options{Prefix: fmt.Sprint("p", i)})
		require.NoError(t, other.Delete(background, "k"))
		eventually(t, func() bool { return c.Len() == 0 })
		require.NoError(t, other.Close())
		require.NoError(t, c.Close())
	}
	assert.Zero(t, blockedClients(s))
}

func TestTheSmallestPoolsWork(t *testing.T) {
	s := startRedis(t)
	for _, o := range []*redis.Options{{PoolSize: 1}, {PoolSize: 2, MaxActiveConns: 2}, {PoolSize: 50, MaxActiveConns: 6}} {
		o.Addr, o.ContextTimeoutEnabled = s.Addr, true
		client := redis.NewClient(o)
		in := joinWith(t, client, options{Partitions: 4})
		eventually(t, func() bool { return blockedClients(s) == o.MaxActiveConns/2 })
		other := join(t, s, options{Partitions: 4})
		_, err := in.GetOrLoadAll(background, numbered(20), returningAll("v"))
		require.NoError(t, err)
		require.NoError(t, other.Clear(background))
		eventually(t, func() bool { return in.redis().InvalidationsReceived == 4 })
		assert.Zero(t, in.Len())
		for _, c := range []interface{ Close() error }{in, other, client} {
			require.NoError(t, c.Close())
		}
	}
}

func TestASlowListenerHoldsUpOnlyItsOwnCache(t *testing.T) {
	s := startRedis(t)
	client, writer, listening := s.Client(), join(t, s, options{}), newGate()
	defer listening.open()
	slow := joinWith(t, client, options{MaxLag: shortLag, OnRemoval: func(key, _ string, _ winnow.Cause) {
		if key == "first" {
			listening.pass(background)
		}
	}})
	quick := slow.beside(client, options{})
	for _, key := range []string{"first", "second", "third"} {
		slow.load(key, returning("v"))
		quick.get(key)
	}
	require.NoError(t, writer.Delete(background, "first"))
	listening.awaitArrival(t)
	require.NoError(t, writer.Delete(background, "second"))
	eventually(t, func() bool { return quick.Len() == 1 })
	time.Sleep(shortLag)
	assert.Empty(t, slow.get("second"))

	for round := range 3 { // more than it may have waiting, in steps that the log can hold
		require.NoError(t, writer.InvalidateTags(background, numbered(4000)...))
		eventually(t, func() bool { return quick.redis().InvalidationsReceived == uint64(2+4000*(round+1)) })
	}
	listening.open()
	slow.awaitSync()
	assert.Equal(t, []uint64{1, 0}, []uint64{slow.redis().Gaps, quick.redis().Gaps})
	assert.Equal(t, []int{0, 1}, []int{slow.Len(), quick.Len()})
}

func TestMaxLagHoldsWhileASlotMigrates(t *testing.T) {
	t.Parallel()
	cluster := redistest.StartCluster(t, 2)
	in := joinWith(t, cluster.Client(), options{Partitions: 1, MaxLag: shortLag})
	require.NoError(t, in.Delete(background, "so that the log exists"))
	in.load("k", returning("old"))
	cluster.BeginMove(firstPartition.Meta, cluster.Primaries[0], cluster.Primaries[1])
	ctx, cancel := context.WithTimeout(background, shortLag)
	defer cancel()
	require.Error(t, in.Delete(ctx, "other"))
	time.Sleep(shortLag)
	assert.Equal(t, "new", in.load("k", returning("new")))
	in.awaitDown(1)
	assert.Positive(t, in.redis().Errors)

	cluster.Move(firstPartition.Meta, cluster.Primaries[0], cluster.Primaries[1])
	awaitSharing(in, joinWith(t, cluster.Client(), options{Partitions: 1}))
}

func TestAReplicaThatHangsIsNotAsked(t *testing.T) {
	t.Parallel()
	cluster := redistest.StartCluster(t, 1)
	primary, replica := cluster.Primaries[0], cluster.Replica(0)
	o := options{Partitions: 1}
	writer := joinWith(t, cluster.Client(), o)
	eventually(t, func() bool { // a replica is listed once it has had a write
		return writer.Delete(background, "k") == nil && len(primary.Admin.ClusterSlots(background).Val()[0].Nodes) == 2
	})
	link := replica.Proxy()
	client := redis.NewClusterClient(&redis.ClusterOptions{
		Addrs: []string{primary.Addr}, ContextTimeoutEnabled: true, ReadOnly: true,
		Dialer: func(ctx context.Context, network, addr string) (net.Conn, error) {
			if addr == replica.Addr {
				addr = link.Addr
			}
			return new(net.Dialer).DialContext(ctx, network, addr)
		},
	})
	t.Cleanup(func() { client.Close() })
	in := joinWith(t, client, o)
	link.Mute.Store(true)
	in.load("k", returning("v"))
	eventually(t, func() bool { return blockedClients(primary) == 2 })
	require.NoError(t, writer.Delete(background, "k"))
	eventually(t, func() bool { return in.Len() == 0 })
	assert.Zero(t, blockedClients(replica))
}

// logBuffer is a log that a test may read while it is written.
type logBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) has(text string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return bytes.Contains(b.text.Bytes(), []byte(text))
}

func TestADeniedXREADShows(t *testing.T) {
	s := startRedis(t)
	s.Do("ACL SETUSER default -xread")
	var log logBuffer
	a, b := join(t, s, options{}), join(t, s, options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	b.load("k", returning("v"))
	require.NoError(t, a.Delete(background, "k"))
	eventually(t, func() bool { return b.Len() == 0 && log.has("'xread'") && log.has("the tier needs") })
	assert.Positive(t, b.redis().Errors)
}

func TestOneBrokenLogDoesNotStopTheOthers(t *testing.T) {
	s := startRedis(t)
	client := s.Client()
	sound := joinWith(t, client, options{})
	broken := sound.beside(client, options{Prefix: "broken"})
	s.Do("SET " + wire.NewPartition("broken", "", 0).Log + " text")
	broken.awaitDown(1)
	sound.load("k", returning("v"))
	require.NoError(t, join(t, s, options{}).Delete(background, "k"))
	eventually(t, func() bool { return sound.Len() == 0 })
	assert.Zero(t, sound.redis().PartitionsDown)
}
