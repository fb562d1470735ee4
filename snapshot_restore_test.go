package winnow_test

import (
	"bytes"
	"errors"
	"io"
	"maps"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/snapshot"
	"github.com/winnow/winnow/internal/testkit/testtraces"
)

// interrupted reads a snapshot, and calls meanwhile just before its last byte.
func interrupted(file []byte, meanwhile func()) io.Reader {
	last := len(file) - 1
	return io.MultiReader(bytes.NewReader(file[:last]), interruption(meanwhile), bytes.NewReader(file[last:]))
}

type interruption func()

func (f interruption) Read([]byte) (int, error) {
	f()
	return 0, io.EOF
}

// setTied sets a key to itself, with a letter for each tag.
func setTied(tb testing.TB, c *intCache, key int, tags, provides string) {
	tb.Helper()
	require.NoError(tb, c.SetWith(key, key, winnow.EntryOptions{Tags: strings.Split(tags, ""), Provides: strings.Split(provides, "")}))
}

func TestLoadYieldsToWhatTheUserDoes(t *testing.T) {
	source := newCache(t, intOptions{MaxEntries: 10})
	fill(t, source, 1, 3)
	setTied(t, source, 3, "t", "")
	file := snapshotOf(t, source)

	for name, test := range map[string]struct {
		meanwhile func(*intCache)
		want      map[int]int
	}{
		"Set":            {func(c *intCache) { _ = c.Set(1, 9) }, map[int]int{1: 9, 2: 2, 3: 3}},
		"Delete":         {func(c *intCache) { c.Delete(1) }, map[int]int{2: 2, 3: 3}},
		"InvalidateTags": {func(c *intCache) { c.InvalidateTags("t") }, map[int]int{1: 1, 2: 2}},
		"DeleteFunc":     {func(c *intCache) { c.DeleteFunc(func(_, v int) bool { return v == 2 }) }, map[int]int{1: 1, 3: 3}},
		"Clear":          {func(c *intCache) { c.Clear(); _ = c.Set(7, 7) }, map[int]int{7: 7}},
		"a newer value that has gone again": {func(c *intCache) {
			_ = c.SetWith(1, 9, winnow.EntryOptions{Tags: []string{"brief"}})
			c.InvalidateTags("brief")
		}, map[int]int{2: 2, 3: 3}},
	} {
		t.Run(name, func(t *testing.T) {
			c := newCache(t, intOptions{MaxEntries: 10})
			require.NoError(t, c.Load(interrupted(file, func() { test.meanwhile(c) })))
			assert.Equal(t, test.want, maps.Collect(c.All()))
		})
	}
}

func TestLoadAppliesADeleteFuncThatComesBetweenCheckAndLock(t *testing.T) {
	source, c := newCache(t, intOptions{MaxEntries: 10}), newCache(t, intOptions{MaxEntries: 10})
	fill(t, source, 1, 4)
	late := sync.OnceFunc(func() { c.DeleteFunc(func(key, _ int) bool { return key == 2 }) })
	require.NoError(t, c.Load(interrupted(snapshotOf(t, source), func() {
		c.DeleteFunc(func(int, int) bool { late(); return false })
	})))
	assert.Equal(t, []int{1, 3}, sortedKeys(c))
}

func TestLoadNeitherOverwritesNorEvicts(t *testing.T) {
	source, c := newCache(t, intOptions{MaxEntries: 10}), newCache(t, intOptions{MaxEntries: 4})
	fill(t, source, 0, 10)
	require.NoError(t, c.Set(9, -9))
	require.NoError(t, c.Load(interrupted(snapshotOf(t, source), func() { _ = c.Set(20, 20) })))
	assert.Equal(t, map[int]int{9: -9, 20: 20, 8: 8, 7: 7}, maps.Collect(c.All()))
}

func TestLoadLeavesOutDependentsOfAProviderThatIsLeftOut(t *testing.T) {
	// 3 depends on 2, and that on 1, which is the coldest. 4 stands alone.
	options := intOptions{MaxEntries: 10, StaleIfError: time.Hour}
	source, clock := newTimedCache(t, options)
	require.NoError(t, source.SetWith(1, 1, winnow.EntryOptions{TTL: time.Minute, Tags: []string{"x"}, Provides: []string{"a"}}))
	setTied(t, source, 4, "z", "")
	setTied(t, source, 2, "a", "b")
	setTied(t, source, 3, "b", "")
	file := snapshotOf(t, source)

	whole, _ := restarted(t, file, options, 0)
	assert.Equal(t, []int{1, 2, 3, 4}, sortedKeys(whole))
	whole.Delete(1)
	assert.Equal(t, []int{4}, sortedKeys(whole), "the ties hold after a load")

	small, _ := restarted(t, file, intOptions{MaxEntries: 2}, 0)
	assert.Equal(t, []int{1, 2}, sortedKeys(small), "a hot dependent brings its provider")

	late, _ := restarted(t, file, options, time.Minute)
	assert.Equal(t, []int{4}, sortedKeys(late), "expired while down")

	clock.Advance(time.Minute)
	stale, _ := restarted(t, snapshotOf(t, source), options, time.Minute)
	assert.Equal(t, []int{4}, sortedKeys(stale), "expired before the save")

	for name, test := range map[string]struct {
		meanwhile func(*intCache)
		want      []int
	}{
		"deleted":     {func(c *intCache) { c.Delete(1) }, []int{4}},
		"invalidated": {func(c *intCache) { c.InvalidateTags("x") }, []int{4}},
		"rewritten, with a dependent of its own": {func(c *intCache) {
			setTied(t, c, 1, "", "a")
			setTied(t, c, 5, "a", "")
		}, []int{1, 4, 5}},
	} {
		c, _ := newTimedCache(t, options)
		require.NoError(t, c.Load(interrupted(file, func() { test.meanwhile(c) })))
		assert.Equal(t, test.want, sortedKeys(c), name)
	}
}

func TestSaveLeavesOutAnEntryThatLeftBeforeItsTagWasInvalidated(t *testing.T) {
	clock := &hookedClock{FakeClock: winnow.NewFakeClock()}
	source := newCache(t, intOptions{MaxEntries: 10, Clock: clock})
	setTied(t, source, 1, "", "a")
	setTied(t, source, 2, "a", "")
	setTied(t, source, 3, "z", "")
	clock.onNextReading(func() { // once the entries are listed
		source.Delete(2)
		setTied(t, source, 1, "", "a")
	})
	c, _ := restarted(t, snapshotOf(t, source), intOptions{MaxEntries: 10}, 0)
	assert.Equal(t, []int{1, 3}, sortedKeys(c))
}

func TestSaveLeavesOutTheDependentsOfAProviderThatComesMeanwhile(t *testing.T) {
	for name, meanwhile := range map[string]func(*intCache){
		"and stays": func(c *intCache) { setTied(t, c, 1, "", "a") },
		"and goes":  func(c *intCache) { setTied(t, c, 1, "", "a"); c.Delete(1) },
	} {
		var source *intCache
		encoded := 0
		source = newCache(t, intOptions{MaxEntries: 10, ValueCodec: hooked(func() error {
			if encoded++; encoded == 3 { // at the last entry, so that no check is still to come
				meanwhile(source)
			}
			return nil
		})})
		setTied(t, source, 2, "a", "b")
		setTied(t, source, 3, "b", "")
		setTied(t, source, 4, "z", "")
		c, _ := restarted(t, snapshotOf(t, source), intOptions{MaxEntries: 10}, 0)
		require.Equal(t, 3, encoded)
		assert.Equal(t, []int{4}, sortedKeys(c), name)
	}
}

func TestADependentComesBackOnlyWithTheProviderThatItWasMadeFrom(t *testing.T) {
	// Key n provides for key -n, and both hold the same version.
	const pairs = 200
	source := newCache(t, intOptions{Unbounded: true})
	write := func(n, version int) {
		tag := []string{strconv.Itoa(n)}
		assert.NoError(t, source.SetWith(n, version, winnow.EntryOptions{Provides: tag}))
		assert.NoError(t, source.SetWith(-n, version, winnow.EntryOptions{Tags: tag}))
	}
	write(pairs+1, 0) // which stays as it is
	var stop atomic.Bool
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop.Store(true)
	writer.Go(func() {
		for random := rand.New(rand.NewPCG(1, 2)); !stop.Load(); {
			write(1+random.IntN(pairs), random.Int())
			source.Delete(random.IntN(2*pairs+1) - pairs)
		}
	})
	for range scaled(50) {
		c, _ := restarted(t, snapshotOf(t, source), intOptions{Unbounded: true}, 0)
		requireValue(t, c, -(pairs + 1), 0)
		for key, version := range c.All() {
			requireValue(t, c, max(key, -key), version)
		}
	}
}

func TestLoadTakesACycleWholeOrNotAtAll(t *testing.T) {
	source := newCache(t, intOptions{MaxEntries: 10})
	setTied(t, source, 1, "b", "a")
	setTied(t, source, 2, "a", "b")
	for limit, want := range map[int]int{1: 0, 2: 2} {
		c, _ := restarted(t, snapshotOf(t, source), intOptions{MaxEntries: limit}, 0)
		assert.Len(t, sortedKeys(c), want)
	}
}

func TestLoadRacesWithWriters(t *testing.T) {
	const n = 20_000
	source, c := newCache(t, intOptions{MaxEntries: n}), newCache(t, intOptions{MaxEntries: 2 * n})
	fill(t, source, 0, n)
	var writer sync.WaitGroup
	require.NoError(t, c.Load(interrupted(snapshotOf(t, source), func() {
		writer.Go(func() {
			for key := 0; key < n; key += 4 {
				assert.NoError(t, c.Set(key, -1))
				c.Delete(key + 1)
			}
		})
	})))
	writer.Wait()
	for key := 0; key < n; key += 4 {
		requireValue(t, c, key, -1)
		requireAbsent(t, c, key+1)
		requireValue(t, c, key+2, key+2)
	}
}

func TestSaveAndHottestMissNothingWhileTheCacheServes(t *testing.T) {
	const steady = 10_000
	c := newCache(t, intOptions{MaxEntries: 2 * steady})
	fill(t, c, 0, steady)
	var stop atomic.Bool
	var users sync.WaitGroup
	defer users.Wait()
	defer stop.Store(true)
	users.Go(func() {
		for random := rand.New(rand.NewPCG(1, 2)); !stop.Load(); {
			key := random.IntN(steady)
			c.Get(key)
			assert.NoError(t, errors.Join(c.Set(key/2, key/2), c.Set(steady+key/2, 0)))
			c.Delete(steady + random.IntN(steady/2))
		}
	})
	for range 3 {
		loaded, _ := restarted(t, snapshotOf(t, c), intOptions{Unbounded: true}, 0)
		for _, keys := range [][]int{keysOf(loaded.All()), keysOf(c.Hottest()), keysOf(c.Coldest())} {
			slices.Sort(keys)
			require.Len(t, slices.Compact(slices.Clone(keys)), len(keys), "a key came twice")
			require.Equal(t, steady-1, keys[steady-1], "a key was missed")
		}
	}
}

func TestColdestIsHottestInReverse(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 5000})
	fill(t, c, 0, 5000)
	for key := 0; key < 5000; key += 3 {
		c.Get(key)
	}
	hottest, coldest := keysOf(c.Hottest()), keysOf(c.Coldest())
	slices.Reverse(coldest)
	assert.Len(t, hottest, 5000)
	assert.Equal(t, hottest, coldest)
}

// readThrough returns the hit ratio, in percent, of reads that fill on a miss.
func readThrough(tb testing.TB, c *intCache, keys []uint64) float64 {
	hits := 0
	for _, key := range keys {
		if _, ok := c.Get(int(key)); ok {
			hits++
		} else if err := c.Set(int(key), 1+int(key%64)); err != nil {
			tb.Fatal(err)
		}
	}
	return 100 * float64(hits) / float64(len(keys))
}

func TestRestartComesBackWarm(t *testing.T) {
	if testing.Short() {
		t.Skip("replays a trace")
	}
	keys, options := testtraces.Keys(t, "OLTP.lis.zst", "arc"), intOptions{MaxEntries: 5000}
	before, next := keys[:len(keys)/2], keys[len(keys)/2:][:50_000]
	unbroken := newCache(t, options)
	readThrough(t, unbroken, before)
	restored, _ := restarted(t, snapshotOf(t, unbroken), options, 0)

	want, got, cold := readThrough(t, unbroken, next), readThrough(t, restored, next), readThrough(t, newCache(t, options), next)
	t.Logf("hit ratio: unbroken %.2f, restored %.2f, cold %.2f", want, got, cold)
	assert.InDelta(t, want, got, 1)
	assert.Less(t, cold, want-1)
}

// FuzzLoad writes its input through the real writer, since the checksums would
// keep nearly all raw input away from what comes after them.
func FuzzLoad(f *testing.F) {
	options := winnow.Options[any, any]{
		MaxCost: 100, Cost: func(_, _ any) int64 { return 1 }, TTL: time.Hour, Sliding: true, WallClock: true, LiveCurve: true,
	}
	r, err := snapshot.NewReader(bytes.NewReader(snapshotOf(f, newCache(f, options))))
	require.NoError(f, err)
	f.Add([]byte{3, 2}, []byte{2, 1, 'v'}, int64(946_684_800), 0.5, int64(5), int64(time.Hour), int64(-1), int64(time.Minute), "ab", "b")
	f.Add([]byte{19, 1}, []byte{0}, int64(-1<<62), -1.0, int64(1<<63-1), int64(1<<63-2), int64(-1<<63), int64(0), "", "")
	f.Fuzz(func(t *testing.T, key, value []byte, savedAt int64, window float64, cost, deadline, written, life int64, tags, provides string) {
		header := r.Header
		header.SavedAt, header.WindowShare = time.Unix(savedAt, 0), window
		var file bytes.Buffer
		w, err := snapshot.NewWriter(&file, header)
		require.NoError(t, err)
		e := snapshot.Entry{Key: key, Value: value, State: uint8(cost), Cost: cost, Tags: strings.Split(tags, ""), Provides: strings.Split(provides, "")}
		at, span := time.Duration(written), time.Duration(life)
		e.Times = [...]time.Duration{time.Duration(deadline), at, at, span, span, at, span, span, span}
		require.NoError(t, w.Add(&e))
		e.Key, e.Tags, e.Provides = value, e.Provides, e.Tags
		require.NoError(t, errors.Join(w.Add(&e), w.Finish()))

		c, clock := newTimedCache(t, options)
		if c.Load(&file) != nil {
			require.Zero(t, c.Len())
		}
		for key := range c.All() {
			c.Get(key)
		}
		clock.Advance(time.Hour)
	})
}

// On one processor, a goroutine that yields at once runs whenever the other gives way.
func TestLoadGivesWayNoMoreThanALoopOfSet(t *testing.T) {
	const entries = 40_000 // over 300 batches
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	var turns atomic.Int64
	var stop atomic.Bool
	var other sync.WaitGroup
	defer other.Wait()
	defer stop.Store(true)
	other.Go(func() {
		for ; !stop.Load(); runtime.Gosched() {
			turns.Add(1)
		}
	})
	source, c := newCache(t, intOptions{MaxEntries: entries}), newCache(t, intOptions{MaxEntries: entries})
	turns.Store(0)
	fill(t, source, 0, entries)
	bySet := turns.Load()
	require.NoError(t, c.Load(interrupted(snapshotOf(t, source), func() { turns.Store(0) })))
	assert.Less(t, turns.Load(), 3*bySet+150)
}
