package tags

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func carrying(tags ...string) *Member { return NewMember(0, tags, nil) }

// The predicates here are numbers, each of which matches itself.
func TestOvertakenIsTheFirstInvalidationThatCoversTheValue(t *testing.T) {
	type watched struct {
		watch Watch[int]
		value int
		want  Ticket
	}
	var x index
	var watches []*watched
	random := rand.New(rand.NewPCG(1, 2))
	for range 10 * pageSize {
		value := random.IntN(500)
		switch n := random.IntN(1000); {
		case n < 50:
			watches = append(watches, &watched{x.Watch(), value, Never})
			continue
		case n < 52:
			x.Purge(value)
		default:
			invalidate(&x, strconv.Itoa(value))
		}
		for _, w := range watches {
			if w.value == value {
				w.want = min(w.want, x.Ticket())
			}
		}
	}
	require.True(t, slices.ContainsFunc(watches, func(w *watched) bool { return w.want == Never }))
	for i, w := range watches {
		w.watch.Judge(func(p int) bool { return p == w.value })
		require.True(t, w.watch.Judged())
		members := [2]*Member{carrying("other")}
		members[i%2] = carrying("other", strconv.Itoa(w.value))
		require.Equal(t, w.want, x.Overtaken(&w.watch, members[0], members[1]))
	}
}

func TestAWatchThatBeginsDuringAChangeIsOvertakenByIt(t *testing.T) {
	var x index
	x.Watch()
	x.Lock()
	x.Invalidate([]string{"a"})
	during := x.Watch()
	x.Unlock()
	after := x.Watch()
	assert.Equal(t, x.Ticket(), x.Overtaken(&during, carrying("a"), nil))
	assert.Equal(t, Never, x.Overtaken(&after, carrying("a"), nil))
}

func TestClearOvertakesEarlierWatchesAlone(t *testing.T) {
	var x index
	before := x.Watch()
	x.Clear()
	after := x.Watch()
	assert.Equal(t, x.Ticket(), x.Overtaken(&before, nil, nil))
	assert.Equal(t, Never, x.Overtaken(&after, nil, nil))
}

func TestWhatIsWithheldCountsFromWhenItWasOvertaken(t *testing.T) {
	var x index
	before := x.Watch()
	overtaken := x.Advance()
	after := x.Watch()
	x.Lock()
	x.Withhold(NewMember(0, nil, []string{"a"}), overtaken)
	x.Unlock()
	assert.Equal(t, overtaken, x.Overtaken(&before, carrying("a"), nil))
	assert.Equal(t, Never, x.Overtaken(&after, carrying("a"), nil), "no later load can have used it")
}

func TestAWatchIsExactUpToTheHorizonAndThenKeepsNoMoreAlive(t *testing.T) {
	var x index
	w := x.Watch()
	invalidateMany := func(n int) {
		for i := range n {
			invalidate(&x, strconv.Itoa(i))
		}
	}
	invalidateMany(horizon)
	require.Equal(t, Never, x.Overtaken(&w, carrying("mine"), nil))

	invalidateMany(horizon / 2)
	later := weak.Make(x.log.last.Load())
	invalidateMany(horizon / 2)
	runtime.GC()
	assert.Nil(t, later.Value())
	assert.Equal(t, w.since+1, x.Overtaken(&w, carrying("mine"), nil))
}

func TestAPredicateIsKeptOnlyForOlderWatches(t *testing.T) {
	var x Index[*[64]byte]
	older, predicate := x.Watch(), new([64]byte)
	kept := weak.Make(predicate)
	x.Purge(predicate)
	newer := x.Watch()
	runtime.GC()
	require.NotNil(t, kept.Value())
	require.False(t, older.Judged())
	runtime.GC()
	assert.Nil(t, kept.Value())
	assert.True(t, newer.Judged())
	runtime.KeepAlive(&x)
}
