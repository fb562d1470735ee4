package winnow_test

import (
	"iter"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/goleak"

	"github.com/winnow/winnow"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Most tests share one instantiation, since each further one is slow to compile.
type (
	intCache   = winnow.Cache[int, int]
	intOptions = winnow.Options[int, int]
)

// newCache returns a cache whose inner structure is checked when the test ends,
// before and after it is closed. Under synctest, pass the bubble's t.
func newCache[K comparable, V any](tb testing.TB, options winnow.Options[K, V]) *winnow.Cache[K, V] {
	tb.Helper()
	c, err := winnow.New(options)
	require.NoError(tb, err)
	tb.Cleanup(func() {
		assert.NoError(tb, checkOnceQuiet(c), "the inner structure")
		assert.NoError(tb, c.Close())
		assert.NoError(tb, checkOnceQuiet(c), "the inner structure after Close")
		assert.Zero(tb, c.Innards().Entries, "entries after Close")
	})
	return c
}

// newTimedCache is newCache on a fake clock.
func newTimedCache[K comparable, V any](tb testing.TB, options winnow.Options[K, V]) (*winnow.Cache[K, V], *winnow.FakeClock) {
	tb.Helper()
	clock := winnow.NewFakeClock()
	options.Clock = clock
	return newCache(tb, options), clock
}

// checkOnceQuiet allows for a background load that lands during the check. A
// fault in the structure does not go away.
func checkOnceQuiet(c interface{ Check() error }) (err error) {
	for wait := time.Millisecond; wait < time.Second; wait *= 2 {
		if err = c.Check(); err == nil {
			break
		}
		time.Sleep(wait)
	}
	return err
}

// constantHash is for UseHash, to make every key collide.
func constantHash[K comparable](K) uint32 { return 0x5bd1e995 }

// valueAsCost is an Options.Cost.
func valueAsCost(_, value int) int64 { return int64(value) }

// removed is one call of the removal listener.
type removed[K comparable, V any] struct {
	Key   K
	Value V
	Cause winnow.Cause
}

// removalLog records removals: give its add method as Options.OnRemoval.
type removalLog[K comparable, V any] struct {
	mu    sync.Mutex
	calls []removed[K, V]
}

func (l *removalLog[K, V]) add(key K, value V, cause winnow.Cause) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.calls = append(l.calls, removed[K, V]{key, value, cause})
}

// all returns the removals so far.
func (l *removalLog[K, V]) all() []removed[K, V] {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.calls)
}

// take returns the removals so far, and forgets them.
func (l *removalLog[K, V]) take() []removed[K, V] {
	l.mu.Lock()
	defer l.mu.Unlock()
	calls := l.calls
	l.calls = nil
	return calls
}

// requireValue fails unless key has the value. Like requireAbsent, it leaves no trace.
func requireValue[K comparable, V any](tb testing.TB, c *winnow.Cache[K, V], key K, want V) {
	tb.Helper()
	got, ok := c.Peek(key)
	require.True(tb, ok, "key %v is absent", key)
	require.Equal(tb, want, got, "the value of key %v", key)
}

func requireAbsent[K comparable, V any](tb testing.TB, c *winnow.Cache[K, V], key K) {
	tb.Helper()
	got, ok := c.Peek(key)
	require.False(tb, ok, "key %v has the value %v", key, got)
}

// fill sets each key in [from, to) to itself.
func fill(tb testing.TB, c *intCache, from, to int) {
	tb.Helper()
	for key := from; key < to; key++ {
		if err := c.Set(key, key); err != nil {
			tb.Fatalf("Set(%d): %v", key, err)
		}
	}
}

// inParallel runs work on n goroutines that start together, and waits for them.
func inParallel(n int, work func(worker int)) {
	var group sync.WaitGroup
	start := make(chan struct{})
	for worker := range n {
		group.Go(func() {
			<-start
			work(worker)
		})
	}
	close(start)
	group.Wait()
}

// liveHeap returns the bytes that are reachable.
func liveHeap() int64 {
	runtime.GC()
	runtime.GC() // empties the pools, too
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func inspect(tb testing.TB, c *intCache, key int) winnow.Entry[int] {
	tb.Helper()
	e, ok := c.Inspect(key)
	require.True(tb, ok, "key %d is absent", key)
	return e
}

func keysOf(entries iter.Seq2[int, int]) (keys []int) {
	for key := range entries {
		keys = append(keys, key)
	}
	return keys
}

// hookedClock is a fake clock that can act in the middle of a call to the cache.
type hookedClock struct {
	*winnow.FakeClock
	hook atomic.Pointer[func()]
}

func (c *hookedClock) onNextReading(f func()) { c.hook.Store(&f) }

func (c *hookedClock) Now() time.Time {
	if hook := c.hook.Swap(nil); hook != nil {
		(*hook)()
	}
	return c.FakeClock.Now()
}

// scaled cuts an amount of work under -short, which the slow race detector runs with.
func scaled(n int) int {
	if testing.Short() {
		return max(1, n/5)
	}
	return n
}
