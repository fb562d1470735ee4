package tiered_test

// Three instances use every feature at once, with both stores over each, while
// their metrics are scraped and the last keeps restarting. Keys and tags keep
// changing, so that anything which is kept for each of them shows in the heap.

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/winnowprom"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered"
)

var soakLength = flag.Duration("soak", 1500*time.Millisecond, "how long TestSoak runs; give -timeout more")

const (
	soakNodes     = 3
	soakWorkers   = 2 * soakNodes
	soakRounds    = 10
	soakLag       = 100 * time.Millisecond
	soakHeapSlack = 1 << 20
)

type soak struct {
	t        *testing.T
	clients  [soakNodes]*redis.Client
	nodes    [soakNodes]atomic.Pointer[node]
	registry metrics.Registry

	clock          atomic.Int64 // orders loads, writes and invalidations
	calls, checked atomic.Int64

	mu   sync.Mutex
	rows map[int]int64 // what the stores have written, under negative keys
}

// stamped is a value. Its stamp is the clock when its load began, or its row.
type stamped struct {
	Key   int
	Stamp int64
}

// node is an instance from its start to its Close.
type node struct {
	*tiered.Cache[int, stamped]
	through *store.WriteThrough[int, stamped]
	behind  *store.WriteBehind[int, stamped]
	// The latest invalidations that it confirmed, as many as fit.
	keys, groups [512]atomic.Pointer[invalidation]
	cleared      atomic.Pointer[invalidation]
}

type invalidation struct {
	of        int // a key or a group
	stamp     int64
	confirmed time.Time
}

func TestSoak(t *testing.T) {
	s, server := &soak{t: t, rows: map[int]int64{}}, redistest.Start(t)
	before := goleak.IgnoreCurrent()
	for i := range soakNodes {
		// A small pool is at its full size from the first round.
		s.clients[i] = redis.NewClient(&redis.Options{
			Addr: server.Addr, ContextTimeoutEnabled: true, PoolSize: 6, MinIdleConns: 6, PoolTimeout: patience,
		})
		s.open(i)
	}
	stop := sync.OnceFunc(func() {
		for i, client := range s.clients {
			s.close(i)
			assert.NoError(t, client.Close())
		}
	})
	defer stop()
	workers := make([]*worker, soakWorkers)
	for i := range workers {
		workers[i] = &worker{soak: s, id: i, random: rand.New(rand.NewPCG(1, uint64(i))), written: map[int]int64{}}
	}

	var heaps []int64
	goroutines := runtime.NumGoroutine()
	for round := 0; round < soakRounds && !t.Failed(); round++ {
		s.runRound(workers)
		s.checkNoWriteIsLost(workers)
		eventually(t, func() bool { return runtime.NumGoroutine() <= goroutines+soakNodes })
		heaps = append(heaps, liveHeap())
		t.Logf("%8d calls, %8d reads checked against an invalidation, heap %5d KiB", s.calls.Load(), s.checked.Load(), heaps[round]>>10)
	}
	if t.Failed() {
		return
	}

	// The first rounds fill the caches.
	assert.Less(t, slices.Min(heaps[soakRounds-2:]), slices.Max(heaps[:soakRounds/2])+soakHeapSlack, "the heap grows")
	assert.Positive(t, s.checked.Load())
	stats, queue := s.nodes[0].Load().Stats(), s.nodes[0].Load().behind.Stats()
	t.Logf("the first instance: hit ratio %.2f, %d loads, %d refreshes, %d stale values; Redis %+v; queue %+v",
		stats.Local.HitRatio(), stats.Local.Loads.Count, stats.Local.Refreshes, stats.Local.StaleServed, stats.Redis, queue)
	stop()
	goleak.VerifyNone(t, before)
}

func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // empties the pools, too
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func (s *soak) open(i int) {
	silent := slog.New(slog.DiscardHandler)
	o := tiered.Options[int, stamped]{
		Namespace: "soak", Partitions: 2, MaxEntries: 200, MaxLoads: 4, Stats: true, Logger: silent,
		MaxLag: soakLag, Timeout: patience, LeaseTTL: 200 * time.Millisecond,
		TTL: 2 * time.Second, TTLJitter: 0.2, TTR: 50 * time.Millisecond, EarlyRefresh: 1, StaleIfError: time.Second,
	}
	if i == 1 {
		o.LiveCurve, o.StaleIfError = true, 0
	}
	n, name := new(node), strconv.Itoa(i)
	var err error
	n.Cache, err = tiered.New(background, s.clients[i], o)
	require.NoError(s.t, err)
	n.through, err = store.NewWriteThrough(n.Cache, store.ThroughOptions[int, stamped]{Write: s.write})
	require.NoError(s.t, err)
	n.behind, err = store.NewWriteBehind(n.Cache, store.BehindOptions[int, stamped]{
		Write: s.write, BatchSize: 4, MaxQueued: 8, Delay: 10 * time.Millisecond, Backoff: time.Millisecond, Logger: silent,
		OnFailure: func(_ store.Change[int, stamped], err error) { s.t.Error(err) },
	})
	require.NoError(s.t, err)
	require.NoError(s.t, errors.Join(s.registry.AddTiered(name, n.Cache), s.registry.AddQueue(name, n.behind)))
	s.nodes[i].Store(n)
}

func (s *soak) close(i int) {
	n := s.nodes[i].Load()
	assert.NoError(s.t, errors.Join(n.behind.Close(background), n.Close()))
	s.registry.Remove(strconv.Itoa(i))
}

func (s *soak) runRound(workers []*worker) {
	length := *soakLength / soakRounds
	ctx, cancel := context.WithTimeout(background, length)
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	repeat := func(step func()) {
		running.Go(func() {
			for step(); ctx.Err() == nil && !s.t.Failed(); {
				step()
			}
		})
	}
	for _, w := range workers {
		repeat(w.call)
	}
	scraper := prometheus.NewRegistry()
	scraper.MustRegister(winnowprom.NewCollector(&s.registry))
	repeat(func() {
		_, err := scraper.Gather()
		assert.NoError(s.t, err)
		time.Sleep(50 * time.Millisecond)
	})
	for ctx.Err() == nil && !s.t.Failed() {
		time.Sleep(min(length/2, time.Second))
		s.close(soakNodes - 1)
		s.open(soakNodes - 1)
	}
}

func (s *soak) checkNoWriteIsLost(workers []*worker) {
	want := map[int]int64{}
	for _, w := range workers {
		maps.Copy(want, w.written)
		assert.NoError(s.t, w.node().behind.Flush(background))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	assert.Equal(s.t, want, s.rows)
}

// write fails now and then, with a part of the changes applied.
func (s *soak) write(_ context.Context, changes []store.Change[int, stamped]) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, c := range changes {
		if s.rows[c.Key] = c.Value.Stamp; c.Deleted {
			delete(s.rows, c.Key)
		}
		if rand.N(20) == 0 {
			return errOrigin
		}
	}
	return nil
}

func groupTag(key int) string { return "group " + strconv.Itoa(key/16) }

func (s *soak) loader(n *node) winnow.Loader[int, stamped] {
	return func(ctx context.Context, key int) (stamped, error) {
		value, found := stamped{key, s.clock.Add(1)}, key%50 != 0
		if key < 0 {
			s.mu.Lock()
			value.Stamp, found = s.rows[key]
			s.mu.Unlock()
		}
		n.Previous(ctx, key)
		// Some keys expire at once, and some are never refreshed.
		lifetimes := []winnow.EntryOptions{{}, {TTL: 5 * time.Millisecond}, {TTR: time.Hour}}[uint(key)%3]
		n.Describe(ctx, key, lifetimes)
		n.Describe(ctx, key, winnow.EntryOptions{Tags: []string{groupTag(key)}})
		switch chance := rand.N(200); {
		case chance == 0:
			panic("the loader broke")
		case chance < 8:
			return value, errOrigin
		case chance < 30:
			time.Sleep(2 * time.Millisecond)
		}
		if !found {
			return value, winnow.ErrNotFound
		}
		return value, nil
	}
}

func (s *soak) bulkLoader(n *node) winnow.BulkLoader[int, stamped] {
	return func(ctx context.Context, keys []int) (map[int]stamped, error) {
		values := map[int]stamped{}
		for _, key := range keys {
			if value, err := s.loader(n)(ctx, key); err == nil {
				values[key] = value
			} else if !errors.Is(err, winnow.ErrNotFound) {
				return values, err
			}
		}
		return values, nil
	}
}
