package tiered_test

import (
	"context"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/tiered/internal/wire"
)

func TestHistoryOnOneServer(t *testing.T) {
	s := startRedis(t)
	var primary atomic.Pointer[redistest.Server]
	primary.Store(s)
	h := startHistory(t, 2, func() redis.UniversalClient {
		client := redis.NewClient(&redis.Options{
			Addr: s.Addr, ContextTimeoutEnabled: true, PoolSize: 32,
			Dialer: func(ctx context.Context, network, _ string) (net.Conn, error) {
				return new(net.Dialer).DialContext(ctx, network, primary.Load().Addr)
			},
		})
		t.Cleanup(func() { client.Close() })
		return client
	})
	h.suffer(s)

	replica := s.Replica()
	h.leaveBehind(replica)
	h.causingGap(func() {
		s.Kill()
		replica.Do("REPLICAOF NO ONE")
		primary.Store(replica)
	})
	h.finish()
}

func TestHistoryOnACluster(t *testing.T) {
	t.Parallel()
	cluster := redistest.StartCluster(t, 3)
	h := startHistory(t, 6, func() redis.UniversalClient { return cluster.Client() })
	h.suffer(cluster.Primaries[0])

	h.causingGap(func() { cluster.Move(firstPartition.Meta, cluster.Primaries[0], cluster.Primaries[1]) })
	replica := cluster.Replica(1)
	h.leaveBehind(replica)
	h.causingGap(func() { cluster.FailOver(1, replica) })
	h.finish()
}

// suffer goes through the faults that need one server, which holds partition 0,
// in an order that the seed picks. Each checks that it had its effect.
func (h *history) suffer(s *redistest.Server) {
	faults := []func(){
		func() { h.causingGap(func() { s.Do("FLUSHALL") }) },
		func() { h.causingGap(func() { s.Do("DEL " + firstPartition.Meta) }) },
		func() { h.trimPastAFollower(s) },
		func() { h.evict(s) },
		func() { h.restartFromOlderSnapshot(s) },
		func() { h.cutConnections(s) },
		h.dieHoldingLeases,
	}
	h.progress()
	for len(faults) > 0 {
		i := h.pick(len(faults))
		faults[i]()
		faults = append(faults[:i], faults[i+1:]...)
	}
}

func (h *history) causingGap(fault func()) {
	h.t.Helper()
	gaps := h.fleet[1].redis().Gaps
	fault()
	h.await(func() bool { return h.fleet[1].redis().Gaps > gaps })
	h.progress()
}

func (h *history) trimPastAFollower(s *redistest.Server) {
	stalled := h.fleet[1].stallFollower()
	time.Sleep(2 * historyLag)
	h.progress()
	seq := func() int { n, _ := s.Admin.HGet(background, firstPartition.Meta, "seq").Int(); return n }
	unheard := seq() + 1
	h.await(func() bool { return seq() > unheard })
	h.causingGap(func() {
		s.Do("XTRIM " + firstPartition.Log + " MAXLEN 1")
		h.fleet[1].intercept(syncScript, h.unreliable(1))
		stalled.open()
	})
}

// evict floods a server that may evict any key, until it has taken a partition's own.
func (h *history) evict(s *redistest.Server) {
	s.Do("CONFIG SET maxmemory-policy allkeys-random")
	s.Do("CONFIG SET maxmemory 6mb")
	filler, gaps := strings.Repeat("x", 256<<10), h.fleet[1].redis().Gaps
	keys := wire.NewPartition("winnow", "filler", 0)
	h.await(func() bool {
		s.Admin.Set(background, keys.Entry(time.Now().String()), filler, patience)
		evicted := s.Admin.InfoMap(background, "stats").Item("Stats", "evicted_keys")
		return evicted != "0" && h.fleet[1].redis().Gaps > gaps
	})
	h.progress()
	s.Do("CONFIG SET maxmemory 0")
}

func (h *history) restartFromOlderSnapshot(s *redistest.Server) {
	s.Do("SAVE")
	h.progress()
	h.causingGap(s.Restart)
}

func (h *history) cutConnections(s *redistest.Server) {
	for range 3 {
		h.await(func() bool { return s.Admin.ClientKillByFilter(background, "TYPE", "normal").Val() > 0 })
		h.dawdle(50 * time.Millisecond)
	}
	h.progress()
}

func (h *history) dieHoldingLeases() {
	failures := h.fleet[0].Stats().Local.LoadErrors
	h.dying.Store(true)
	h.await(func() bool { return h.fleet[0].Stats().Local.LoadErrors > failures+10 })
	h.progress()
	h.dying.Store(false)
}

// leaveBehind cuts a replica off, so that it misses a stretch of invalidations.
func (h *history) leaveBehind(replica *redistest.Server) {
	h.progress()
	replica.Do("CONFIG SET masteruser nobody")
	replica.Do("CONFIG SET masterauth none")
	replica.Do("CLIENT KILL TYPE master")
	h.progress()
	require.Contains(h.t, replica.Admin.Info(background, "replication").Val(), "master_link_status:down")
}
