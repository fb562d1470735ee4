package statspage_test

import (
	"context"
	"errors"
	"html"
	"net/http"
	"net/http/httptest"
	"regexp"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/bytecache"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/statspage"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

var markup = regexp.MustCompile(`(?s)<head>.*</head>|<[^>]*>`)

// textOf returns the words of the page, with one space between them.
func textOf(page http.Handler) string {
	response := httptest.NewRecorder()
	page.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/", nil))
	return strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(response.Body.String(), " "))), " ")
}

// source has whatever statistics a test gives it.
type source[S any] struct {
	mu    sync.Mutex
	stats S
	reads int
}

func (s *source[S]) Stats() S {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reads++
	return s.stats
}

func (s *source[S]) change(change func(*S)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.stats)
}

func addCache(t *testing.T, caches *metrics.Registry, options winnow.Options[int, int]) *winnow.Cache[int, int] {
	cache, err := winnow.New(options)
	require.NoError(t, err)
	t.Cleanup(func() { cache.Close() })
	require.NoError(t, caches.Add("users", cache))
	return cache
}

func textOfStats(t *testing.T, stats winnow.Stats) string {
	var caches metrics.Registry
	stats.Counting = true
	require.NoError(t, caches.Add("c", &source[winnow.Stats]{stats: stats}))
	return textOf(statspage.NewHandler(&caches))
}

func TestAnOutageLeadsThePageWhileItLasts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var caches metrics.Registry
		cache, key := addCache(t, &caches, winnow.Options[int, int]{MaxEntries: 10, Stats: true}), 0
		page := statspage.NewHandler(&caches)
		loadEachSecond := func(seconds int, takes time.Duration, result error) {
			for range seconds {
				key++
				_, err := cache.GetOrLoad(t.Context(), key, func(context.Context, int) (int, error) {
					time.Sleep(takes)
					return 0, result
				})
				require.ErrorIs(t, err, result)
				time.Sleep(time.Second - takes)
			}
		}
		// Nobody looks at the page before the outage, and in the totals it is under 5%.
		loadEachSecond(1500, 20*time.Millisecond, nil)
		loadEachSecond(65, 400*time.Millisecond, errors.New("down"))
		text := textOf(page)
		assert.Contains(t, text, "JSON users Loads are failing. 55 of 55 failed in the last minute.")
		assert.Contains(t, text, "Last minute Total Calls of the loader 1/s 1,565 Failed or timed out 1/s 65")
		assert.Contains(t, text, "Mean time 400 ms 35.8 ms Median ≤ 500 ms ≤ 25 ms 90th percentile ≤ 500 ms ≤ 25 ms 99th percentile ≤ 500 ms ≤ 500 ms")

		loadEachSecond(60, 20*time.Millisecond, nil)
		assert.Contains(t, textOf(page), "JSON Nothing needs attention.")
	})
}

func TestWhatNeedsAttention(t *testing.T) {
	type tier = tierstats.Stats
	loads := func(quick, slow uint64) winnow.Durations {
		return winnow.Durations{Count: quick + slow, Buckets: []winnow.DurationBucket{{UpTo: time.Second, Count: quick}}}
	}
	const nothing = "Nothing needs attention."
	for _, c := range []struct {
		cache func(*tier)
		queue func(*store.Stats)
		want  string
	}{
		{cache: func(s *tier) { s.Local.Loads, s.Local.LoadErrors = loads(99, 1), 5 }, want: nothing},
		{cache: func(s *tier) { s.Local.Loads, s.Local.LoadErrors = loads(100, 0), 6 }, want: "Loads are failing. 6 of 100"},
		{cache: func(s *tier) { s.Local.LoadErrors, s.Local.StaleServed = 2, 1 }, want: "2 of 2 failed in the last 35 s. The cache answered 1 read with"},
		{cache: func(s *tier) { s.Local.Loads = loads(98, 2) }, want: "Loads are slow. 2 of 100"},
		{cache: func(s *tier) { s.Local.LoadsInFlight = 3 }, want: "Loads are stuck. 3 are in progress"},
		{cache: func(s *tier) { s.Local.Hits += 810; s.Local.Misses += 190 }, want: nothing},
		{cache: func(s *tier) { s.Local.Misses += 10 }, want: nothing},
		{cache: func(s *tier) { s.Local.Hits += 700; s.Local.Misses += 300 }, want: "30.0% missed in the last 35 s, against 10.0% before"},
		{cache: func(s *tier) { s.Local.SweepLag = 3 * time.Second }, want: "behind for 3 s"},
		{cache: func(s *tier) { s.Redis.PartitionsDown = 2 }, want: "Redis is not answering. Reads go to the origin for 2 of 8"},
		{cache: func(s *tier) { s.Redis.Errors++ }, want: "Calls to Redis are failing. 1 failed"},
		{cache: func(s *tier) { s.Redis.InvalidationsFailed++ }, want: "Invalidations are failing. 1 failed"},
		{cache: func(s *tier) { s.Redis.Unstorable++ }, want: "cannot be stored in Redis. 1 was"},
		{cache: func(s *tier) { s.Redis.Undecodable++ }, want: "cannot be decoded. 1 read"},
		{queue: func(s *store.Stats) { s.Queued, s.Lag = 9, time.Minute }, want: nothing},
		{queue: func(s *store.Stats) { s.Queued = 10 }, want: "The write queue is full."},
		{queue: func(s *store.Stats) { s.Lag = 90 * time.Second }, want: "has waited 1 min 30 s"},
		{queue: func(s *store.Stats) { s.BatchErrors++ }, want: "1 batch failed"},
		{
			cache: func(s *tier) { s.Local.SweepLag = time.Hour }, queue: func(s *store.Stats) { s.Failed++ },
			want: "JSON c Queued writes are being given up.", // the urgent one is first
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			cache := &source[tier]{stats: tier{
				Local: winnow.Stats{Counting: true, Hits: 9000, Misses: 1000, LoadsInFlight: 1},
				Redis: tierstats.Redis{Partitions: 8, Errors: 50, InvalidationsFailed: 50},
			}}
			queue := &source[store.Stats]{stats: store.Stats{Limit: 10, BatchErrors: 50}}
			var caches metrics.Registry
			require.NoError(t, errors.Join(caches.AddTiered("c", cache), caches.AddQueue("c", queue)))
			page := statspage.NewHandler(&caches)
			time.Sleep(35 * time.Second)
			cache.change(func(s *tier) { s.Local.LoadsInFlight = 0 })
			if c.cache != nil {
				cache.change(c.cache)
			}
			if c.queue != nil {
				queue.change(c.queue)
			}
			assert.Contains(t, textOf(page), c.want)
		})
	}
}

func TestANameThatIsUsedAgainHasNoPast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var caches metrics.Registry
		addCache(t, &caches, winnow.Options[int, int]{MaxEntries: 10, Stats: true}).Get(1)
		page := statspage.NewHandler(&caches)
		time.Sleep(65 * time.Second)
		caches.Remove("users")
		cache := addCache(t, &caches, winnow.Options[int, int]{MaxEntries: 10, Stats: true})
		require.Contains(t, textOf(page), "Reads Total Hit ratio – Hits 0")

		time.Sleep(7 * time.Second)
		cache.Get(1)
		require.Contains(t, textOf(page), "Reads Last 2 s Total Hit ratio 0.0% 0.0% Hits 0/s 0 Misses 0.5/s 1")
	})
}

func TestADroppedHandlerStopsReading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var caches metrics.Registry
		cache := &source[winnow.Stats]{stats: winnow.Stats{Counting: true}}
		require.NoError(t, caches.Add("c", cache))
		readsInAMinute := func() (reads int) {
			cache.change(func(*winnow.Stats) { cache.reads = 0 })
			runtime.GC()
			time.Sleep(time.Minute)
			synctest.Wait()
			cache.change(func(*winnow.Stats) { reads = cache.reads })
			return reads
		}
		page := statspage.NewHandler(&caches)
		require.Equal(t, 6, readsInAMinute())
		runtime.KeepAlive(page)
		require.Zero(t, readsInAMinute())
	})
}

func TestWhatALargerCacheWouldSave(t *testing.T) {
	for want, ratios := range map[string][5]float64{
		"Twice the limit would save about 25% of the misses.":              {0.5, 0.7, 0.8, 0.85, 0.9},
		"Half 500 70.0% +50% Now 1,000 80.0% – Twice 2,000 85.0% −25%":     {0.5, 0.7, 0.8, 0.85, 0.9},
		"Four times the limit would save about 50% of the misses.":         {0.5, 0.7, 0.8, 0.8, 0.9},
		"Even four times the limit would save under 5% of the misses.":     {0.8, 0.8, 0.8, 0.8, 0.805},
		"A quarter 250 50.0% – Half 500 100.0% – Now 1,000 100.0% – Twice": {0.5, 1, 1, 1, 1},
		"too few reads": {}, // just after a Resize
	} {
		stats := winnow.Stats{Limit: 1000, Hits: 8000, Misses: 2000}
		for i, ratio := range ratios {
			stats.Curve = append(stats.Curve, winnow.CurvePoint{Limit: 250 << i, HitRatio: ratio})
		}
		assert.Contains(t, textOfStats(t, stats), want)
	}
}

func TestAgeAtEviction(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var caches metrics.Registry
		cache := addCache(t, &caches, winnow.Options[int, int]{MaxEntries: 10, Stats: true, TrackAge: true})
		page := statspage.NewHandler(&caches)
		require.Contains(t, textOf(page), "No entry has left for lack of room.")
		for key := range 10 {
			require.NoError(t, cache.Set(key, key))
		}
		time.Sleep(30 * time.Second)
		require.NoError(t, cache.Resize(7))
		time.Sleep(125 * time.Second)
		require.NoError(t, cache.Resize(6))
		require.Contains(t, textOf(page), "Total 10 s to 1 min 0.0% 75.0% 1 min to 5 min 100.0% 25.0% Mean age 2 min 35 s 1 min 1 s")
	})
}

func TestThePageSuggestsOnlyOptionsThatWouldHelp(t *testing.T) {
	suggested := func(text string) []string { return regexp.MustCompile(`\w+: true`).FindAllString(text, -1) }
	statsOf := func(options winnow.Options[int, int]) winnow.Stats {
		return addCache(t, new(metrics.Registry), options).Stats()
	}
	plain := statsOf(winnow.Options[int, int]{MaxEntries: 10, Stats: true})
	assert.Equal(t, []string{"LiveCurve: true", "TrackAge: true"}, suggested(textOfStats(t, plain)))
	assert.Empty(t, suggested(textOfStats(t, statsOf(winnow.Options[int, int]{MaxEntries: 10, LiveCurve: true, TrackAge: true}))))
	assert.Empty(t, suggested(textOfStats(t, statsOf(winnow.Options[int, int]{Unbounded: true, Stats: true}))))

	var caches metrics.Registry
	require.NoError(t, caches.AddTiered("c", &source[tierstats.Stats]{stats: tierstats.Stats{Local: plain}}))
	assert.Equal(t, []string{"LiveCurve: true"}, suggested(textOf(statspage.NewHandler(&caches))), "a tiered cache has no TrackAge")
}

func TestAByteCacheShowsOnlyWhatItCounts(t *testing.T) {
	cache, err := bytecache.New(bytecache.Options{MaxBytes: 64 << 20, Stats: true})
	require.NoError(t, err)
	defer cache.Close()
	var caches metrics.Registry
	require.NoError(t, caches.Add("pages", cache))
	require.NoError(t, cache.Set("a", []byte("value")))
	for _, key := range []string{"a", "a", "a", "b"} {
		cache.Get(nil, key)
	}
	require.Regexp(t, `attention. pages 1 entry in \S+ \w+ of 64 MiB \d+% full The hit ratio is 75.0%. Reads Total Hit ratio 75.0% Hits 3 Misses 1$`,
		textOf(statspage.NewHandler(&caches)))
}

func TestARatioIsNotRoundedToAllOrNone(t *testing.T) {
	assert.Contains(t, textOfStats(t, winnow.Stats{Hits: 99_999, Misses: 1}), "Hit ratio > 99.9%")
	assert.Contains(t, textOfStats(t, winnow.Stats{Hits: 1, Misses: 99_999}), "Hit ratio < 0.1%")
}
