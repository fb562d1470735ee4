package winnow_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

func patternHitRatio(t *testing.T, options intOptions, requests []traces.Request) float64 {
	c := newCache(t, options)
	defer c.Close()
	return testtraces.Calls{
		Get:    func(key uint64) bool { _, ok := c.Get(int(key)); return ok },
		Set:    func(key uint64) { _ = c.Set(int(key), 0) },
		Delete: func(key uint64) { c.Delete(int(key)) },
	}.Drive(requests)
}

func TestHitRatioOnThePatterns(t *testing.T) {
	if testing.Short() {
		t.Skip("replays ten million requests")
	}
	const size = 1000
	lead := 0.0
	for _, name := range traces.Patterns() {
		requests := testtraces.Pattern(t, name, size)
		got, lru := patternHitRatio(t, intOptions{MaxEntries: size}, requests), patternHitRatio(t, intOptions{MaxEntries: size, Policy: winnow.LRU}, requests)
		t.Logf("%-20s %6.2f, LRU %6.2f", name, got, lru)
		assert.Greater(t, got, lru-1, name)
		lead += (got - lru) / float64(len(traces.Patterns()))
	}
	assert.Greater(t, lead, 6.0, "the mean lead over LRU")
}

func TestACacheThatIsWrittenFirstHitsFromTheStart(t *testing.T) {
	const size = 1000
	for _, name := range []string{"hand-off-near", "hand-off-far", "hand-off-and-zipf", "sessions"} {
		requests, writes := testtraces.Pattern(t, name, size), 0
		for i := range requests {
			requests[i].Uncounted = false
			if requests[i].Op == traces.Set {
				writes++
			}
			if writes == 5*size {
				requests = requests[:i]
				break
			}
		}
		lru := patternHitRatio(t, intOptions{MaxEntries: size, Policy: winnow.LRU}, requests)
		assert.Greater(t, patternHitRatio(t, intOptions{MaxEntries: size}, requests), lru-2, name)
	}
}

func TestHitRatioOnTheServiceRows(t *testing.T) {
	rows, each, mean := replayRows(t, testtraces.Services)
	assert.Greater(t, mean, 56.5)
	for i, row := range rows {
		assert.Less(t, row.HitRatio["lru"]-each[i], 2.5, "%v against LRU", row)
	}
}
