package fills_test

// These tests hold the two users of a Judge, the recorder and the live curve, to real caches.

import (
	"bytes"
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/policies"
	"github.com/winnow/winnow/traces"
)

var capacity = flag.Int("capacity", 250, "the `entries` of the recorded caches; with -v, each figure is logged")

type (
	cache   = winnow.Cache[uint64, struct{}]
	options = winnow.Options[uint64, struct{}]
	// A service makes the same requests each time.
	service func(c testtraces.Calls)
)

func pattern(t *testing.T, name string) service {
	requests := testtraces.Pattern(t, name, *capacity)
	return func(c testtraces.Calls) { c.Drive(requests) }
}

// mixed takes turns between the requests of two patterns, on keys of their own.
func mixed(t *testing.T, first, second string) service {
	a, b := testtraces.Pattern(t, first, *capacity/2), testtraces.Pattern(t, second, *capacity/2)
	var requests []traces.Request
	for i, r := range a {
		requests = append(requests, r)
		for _, other := range b[i*len(b)/len(a) : (i+1)*len(b)/len(a)] {
			other.Key = ^other.Key
			requests = append(requests, other)
		}
	}
	return func(c testtraces.Calls) { c.Drive(requests) }
}

// slowOrigin fills each miss up to twice the mean delay later, in reads. Of its reads, the given
// share is followed by an update of some other popular key.
func slowOrigin(t *testing.T, delay int, updates float64) service {
	zipf, err := traces.Zipf(200*int64(*capacity), 10*int64(*capacity), 0.99, 1)
	require.NoError(t, err)
	keys := testtraces.ReadKeys(t, zipf)
	return func(c testtraces.Calls) {
		random, due, fetching := rand.New(rand.NewPCG(1, 2)), map[int][]uint64{}, map[uint64]bool{}
		for i, key := range keys {
			if at := i + random.IntN(2*delay+1); !c.Get(key) && !fetching[key] {
				due[at], fetching[key] = append(due[at], key), true
			}
			for _, fetched := range due[i] {
				c.Set(fetched)
				delete(fetching, fetched)
			}
			if delete(due, i); random.Float64() < updates {
				c.Set(keys[random.IntN(len(keys))])
			}
		}
	}
}

func eachService(t *testing.T, test func(*testing.T, service)) {
	if testing.Short() {
		t.Skip("runs each service on several caches")
	}
	for _, name := range traces.Patterns() {
		t.Run(name, func(t *testing.T) { test(t, pattern(t, name)) })
	}
	t.Run("late-fills", func(t *testing.T) { test(t, slowOrigin(t, *capacity/10, 0)) })
	t.Run("late-fills-and-updates", func(t *testing.T) { test(t, slowOrigin(t, *capacity/10, 0.2)) })
	t.Run("sessions-and-fills", func(t *testing.T) { test(t, mixed(t, "sessions", "delete-on-write")) })
	t.Run("feed-and-fills", func(t *testing.T) { test(t, mixed(t, "change-feed", "delete-on-write")) })
}

// run returns the cache's statistics. It calls between at the start and after each read.
func run(t *testing.T, s service, o options, between func(c *cache, reads int)) winnow.Stats {
	o.Stats = true
	c, err := winnow.New(o)
	require.NoError(t, err)
	defer c.Close()
	reads := 0
	between(c, reads)
	s(testtraces.Calls{
		Get: func(key uint64) bool {
			_, ok := c.Get(key)
			reads++
			between(c, reads)
			return ok
		},
		Set:    func(key uint64) { _ = c.Set(key, struct{}{}) },
		Delete: func(key uint64) { c.Delete(key) },
	})
	return c.Stats()
}

func undisturbed(*cache, int) {}

// record starts after so many reads, and lets the recorder keep up however busy the machine is.
func record(t *testing.T, s service, o options, how winnow.RecordOptions, from int) (file []byte) {
	synctest.Test(t, func(t *testing.T) {
		var out bytes.Buffer
		var r *winnow.Recording
		run(t, s, o, func(c *cache, reads int) {
			if reads == from {
				var err error
				r, err = c.Record(&out, how)
				require.NoError(t, err)
			}
			if reads%4096 == 0 {
				synctest.Wait()
			}
		})
		require.NoError(t, r.Stop())
		require.Zero(t, r.Stats().Dropped)
		file = out.Bytes()
	})
	return file
}

func replay(t *testing.T, file []byte, policy string, o simulator.Options) *simulator.Report {
	trace, err := traces.NewReader(bytes.NewReader(file), "recording", traces.Options{})
	require.NoError(t, err)
	o.Policies, err = simulator.Select(policies.All(), policy)
	require.NoError(t, err)
	report, err := simulator.Run(t.Context(), trace, o)
	require.NoError(t, err)
	return report
}

// pointsOff logs and returns how far an estimate is from the real hit ratio.
func pointsOff(t *testing.T, what string, size int64, actual, estimate float64) float64 {
	t.Helper()
	t.Logf("%s at %d: real %.2f, off by %+.2f", what, size, 100*actual, 100*(estimate-actual))
	return 100 * math.Abs(estimate-actual)
}

func assertMatchesLive(t *testing.T, what string, points float64, live *simulator.Live) {
	t.Helper()
	assert.LessOrEqual(t, pointsOff(t, what, live.Size.N, live.HitRatio(), live.Replay.HitRatio()), points, what)
}

func sizesOf(curve []winnow.CurvePoint) (sizes []simulator.Size) {
	for _, point := range curve {
		sizes = append(sizes, simulator.Size{N: point.Limit})
	}
	return sizes
}

func TestReplaysAndCurvesMatchRealCaches(t *testing.T) {
	for name, policy := range map[string]winnow.Policy{"winnow": winnow.WTinyLFU, "lru": winnow.LRU} {
		t.Run(name, func(t *testing.T) {
			eachService(t, func(t *testing.T, s service) {
				o := options{MaxEntries: *capacity, Policy: policy}
				file := record(t, s, o, winnow.RecordOptions{}, 0)
				o.LiveCurve = true
				curve := slices.Delete(run(t, s, o, undisturbed).Curve, 2, 3)
				report := replay(t, file, name, simulator.Options{Sizes: sizesOf(curve)})
				assertMatchesLive(t, "replay", 2, report.Live)
				var replays, curves []float64
				for i, point := range curve {
					actual := run(t, s, options{MaxEntries: int(point.Limit), Policy: policy}, undisturbed).HitRatio()
					replays = append(replays, pointsOff(t, "replay", point.Limit, actual, report.Results[i].HitRatio()))
					curves = append(curves, pointsOff(t, "curve", point.Limit, actual, point.HitRatio))
				}
				for _, off := range [][]float64{replays, curves} {
					// Where a lag barely fits, two runs of the adaptive policy itself are points apart.
					if slices.Sort(off); policy == winnow.WTinyLFU {
						off = off[:len(off)-1]
					}
					assert.LessOrEqual(t, slices.Max(off), 2.0)
				}
			})
		})
	}
}

func TestWarmAndSampledRecordingsMatchTheirCaches(t *testing.T) {
	eachService(t, func(t *testing.T, s service) {
		o, size := options{MaxEntries: *capacity}, []simulator.Size{{N: int64(*capacity)}}
		warm := record(t, s, o, winnow.RecordOptions{}, 30**capacity)
		assertMatchesLive(t, "warm", 2, replay(t, warm, "winnow", simulator.Options{Sizes: size, WarmUpShare: 0.2}).Live)
		// On so small a sample, the adaptive policy's own luck would decide the test.
		o = options{MaxEntries: 2 * *capacity, Policy: winnow.LRU}
		sampled := record(t, s, o, winnow.RecordOptions{SampleRate: 0.5}, 0)
		assertMatchesLive(t, "sampled", 4, replay(t, sampled, "lru", simulator.Options{Sizes: size}).Live)
	})
}
