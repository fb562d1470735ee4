package winnow_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"io"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

var soakLength = flag.Duration("soak", time.Second, "how long TestSoak runs; give -timeout more")

const (
	soakLimit   = 8000 // in costs, about 2,000 entries
	soakWorkers = 8
	soakRounds  = 10
	// The heap may differ by this much from round to round, as the limit, the
	// mix of entries and the slack in maps and tables do.
	soakHeapSlack = 1 << 20
)

var errSoakOrigin = errors.New("the origin failed")

// soak uses every feature at once, on the real clock. Its keys and tags keep
// changing, so that anything which is kept for each of them shows in the heap.
type soak struct {
	t     *testing.T
	cache *intCache
	calls atomic.Int64
}

func TestSoak(t *testing.T) {
	s := &soak{t: t}
	s.cache = newCache(t, intOptions{
		MaxCost: soakLimit, Cost: func(key, _ int) int64 { return int64(1 + key%7) },
		TTL: 300 * time.Millisecond, TTLJitter: 0.2, Sliding: true, MaxTTL: time.Second,
		TTR: 50 * time.Millisecond, EarlyRefresh: 1, StaleIfError: 100 * time.Millisecond, MaxLoads: 16,
		KeyTags:   func(key int) []string { return []string{"group " + strconv.Itoa(key/100)} },
		OnRemoval: func(key, value int, _ winnow.Cause) { s.saw(key, value, true) },
		Stats:     true, LiveCurve: true, Logger: slog.New(slog.DiscardHandler),
	})

	var heaps []int64
	goroutines := runtime.NumGoroutine()
	for round := range uint64(soakRounds) {
		s.runRound(round)
		require.Eventually(t, func() bool { return s.cache.Stats().LoadsInFlight == 0 }, time.Minute, time.Millisecond)
		require.NoError(t, checkOnceQuiet(s.cache))
		heaps = append(heaps, liveHeap())
		t.Logf("%9d calls, %5d entries, heap %5d KiB", s.calls.Load(), s.cache.Len(), heaps[round]>>10)
	}

	// The first rounds fill the cache.
	early, late := slices.Max(heaps[:soakRounds/2]), slices.Min(heaps[soakRounds-2:])
	assert.Less(t, late, early+soakHeapSlack, "the heap grows")
	assert.Eventually(t, func() bool { return runtime.NumGoroutine() <= goroutines+2 }, 10*time.Second, time.Millisecond)
	stats := s.cache.Stats()
	t.Logf("hit ratio %.2f, %d loads, %d refreshes, removals %v", stats.HitRatio(), stats.Loads.Count, stats.Refreshes, stats.Removals)
}

func (s *soak) runRound(round uint64) {
	recording, err := s.cache.Record(io.Discard, winnow.RecordOptions{SampleRate: 0.5})
	require.NoError(s.t, err)
	end := time.Now().Add(*soakLength / soakRounds)
	inParallel(soakWorkers, func(worker int) {
		random := rand.New(rand.NewPCG(round, uint64(worker)))
		for more := true; more; more = time.Now().Before(end) && !s.t.Failed() {
			for range 100 {
				s.call(random)
			}
			if random.IntN(20) == 0 {
				s.callOnAll(random)
			}
		}
	})
	require.NoError(s.t, recording.Stop())
}

// Every value is the negative of its key.
func (s *soak) saw(key, value int, ok bool) {
	if ok && value != -key {
		s.t.Errorf("key %d has the value %d", key, value)
	}
}

func (s *soak) check(err error) {
	for _, expected := range []error{nil, errSoakOrigin, winnow.ErrNotFound, winnow.ErrLoaderPanicked, context.DeadlineExceeded} {
		if errors.Is(err, expected) {
			return
		}
	}
	s.t.Error(err)
}

func soakTag(key int) []string { return []string{"key " + strconv.Itoa(key)} }

func (s *soak) call(random *rand.Rand) {
	c, ctx := s.cache, s.t.Context()
	key := int(s.calls.Add(1)/20) + random.IntN(1+random.IntN(10_000))
	switch n := random.IntN(100); {
	case n < 35:
		value, ok := c.Get(key)
		s.saw(key, value, ok)
	case n < 55:
		ctx, cancel := context.WithTimeout(ctx, pick(random, 50*time.Microsecond, time.Minute))
		defer cancel()
		value, err := pick(random, c.GetOrLoad, c.GetOrLoad, c.Refresh)(ctx, key, s.load)
		s.saw(key, value, err == nil || errors.Is(err, winnow.ErrStale))
		s.check(err)
	case n < 58:
		values, err := c.GetOrLoadAll(ctx, []int{key, key + 1, key + 2}, s.loadAll)
		for key, value := range values {
			s.saw(key, value, true)
		}
		s.check(err)
	case n < 78:
		s.check(c.SetWith(key, -key, winnow.EntryOptions{
			TTL: pick(random, 0, time.Millisecond, year, winnow.Forever), Tags: pick(random, nil, soakTag(key-1)), Provides: soakTag(key),
		}))
	case n < 83:
		_, _, err := c.Compute(key, func(int, bool) (int, winnow.Action) { return -key, winnow.Update })
		s.check(err)
	case n < 87:
		_, err := c.SetTTL(key, pick(random, 0, time.Millisecond, winnow.Forever))
		s.check(err)
	case n < 93:
		value, release, ok := c.Hold(key)
		s.saw(key, value, ok)
		time.AfterFunc(time.Millisecond, release)
	case n < 97:
		pick(random, c.Delete, c.DeleteWhenReleased)(key)
	default:
		c.InvalidateTags(soakTag(key)...)
	}
}

func (s *soak) load(ctx context.Context, key int) (int, error) {
	s.cache.Describe(ctx, key, winnow.EntryOptions{Tags: soakTag(key / 2)})
	switch rand.N(200) {
	case 0:
		panic("the loader broke")
	case 1, 2, 3:
		return 0, errSoakOrigin
	case 4, 5, 6:
		return 0, winnow.ErrNotFound
	case 7:
		time.Sleep(time.Millisecond)
	}
	return -key, nil
}

func (s *soak) loadAll(_ context.Context, keys []int) (map[int]int, error) {
	values := map[int]int{}
	for _, key := range keys[1:] {
		values[key] = -key
	}
	return values, nil
}

func (s *soak) callOnAll(random *rand.Rand) {
	c := s.cache
	switch n := random.IntN(100); {
	case n < 20:
		s.check(c.Resize(soakLimit/2 + random.Int64N(soakLimit/2)))
	case n < 35:
		var snapshot bytes.Buffer
		s.check(c.Save(&snapshot))
		if n == 20 {
			c.Clear()
		}
		s.check(c.Load(&snapshot))
	case n < 50:
		for key, value := range pick(random, c.All(), c.Hottest(), c.Coldest()) {
			s.saw(key, value, true)
		}
	case n < 60:
		c.DeleteFunc(func(key, _ int) bool { return key%50 == n-50 })
	case n < 80:
		c.InvalidateTags("group " + strconv.Itoa(int(s.calls.Load()/2000)+random.IntN(20)))
	case n < 90:
		lifetimes := c.Lifetimes()
		lifetimes.TTR = time.Duration(n-70) * 5 * time.Millisecond
		s.check(c.SetLifetimes(lifetimes))
	default:
		c.Stats()
	}
}
