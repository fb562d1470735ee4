package traces_test

import (
	"bytes"
	"container/list"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

func plainLRU(capacity int) testtraces.Calls {
	order, places := list.New(), map[uint64]*list.Element{}
	get := func(key uint64) bool {
		e := places[key]
		if e != nil {
			order.MoveToFront(e)
		}
		return e != nil
	}
	remove := func(key uint64) {
		if e := places[key]; e != nil {
			order.Remove(e)
			delete(places, key)
		}
	}
	return testtraces.Calls{Get: get, Delete: remove, Set: func(key uint64) {
		remove(key)
		if places[key] = order.PushFront(key); order.Len() > capacity {
			remove(order.Back().Value.(uint64))
		}
	}}
}

// The figures are from another implementation of the patterns, with another random source.
func TestPatternsGiveTheKnownFiguresForLRU(t *testing.T) {
	if testing.Short() {
		t.Skip("replays millions of requests")
	}
	want := map[string]float64{
		"hand-off-near": 100, "hand-off-far": 100, "hand-off-and-zipf": 74.1, "one-time-codes": 100, "sessions": 99.8,
		"change-feed": 56.9, "moving-feed": 43.8, "unread-writes": 59.6, "delete-on-write": 65.4, "absent-keys": 70.9,
	}
	require.Len(t, traces.Patterns(), len(want))
	for _, name := range traces.Patterns() {
		// A feed's figure hangs on when its few hottest keys happen to be written.
		tolerance := 0.3
		if name == "change-feed" || name == "moving-feed" {
			tolerance = 5
		}
		got := plainLRU(5000).Drive(testtraces.Pattern(t, name, 5000))
		assert.InDelta(t, want[name], got, tolerance, name)
	}
}

func TestPatternsSurviveAFile(t *testing.T) {
	for _, name := range traces.Patterns() {
		want := testtraces.Pattern(t, name, 10)
		for _, format := range []string{"csv", "jsonl", "winnow"} {
			var file bytes.Buffer
			w, err := traces.NewWriter(&file, format, traces.Info{Writes: true})
			require.NoError(t, err)
			require.NoError(t, w.Write(want))
			require.NoError(t, w.Close())
			assert.Empty(t, w.Lost())
			r, err := traces.NewReader(&file, name, traces.Options{})
			require.NoError(t, err)
			require.Equal(t, want, testtraces.ReadRequests(t, r), "%s as %s", name, format)
		}
	}
}

func TestPatternRefusesBadArguments(t *testing.T) {
	_, err := traces.Pattern("session", 10, 1)
	require.ErrorContains(t, err, `unknown pattern "session"; the patterns are hand-off-near, `)
	_, err = traces.Pattern("sessions", 0, 1)
	require.ErrorContains(t, err, "the capacity must be at least 1")
}
