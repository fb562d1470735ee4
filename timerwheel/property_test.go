package timerwheel

import (
	"flag"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// TestMain fixes the seed. Pass -rapid.seed=0 for a random one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

// anySpan draws lengths of time evenly by magnitude, to reach every level.
var anySpan = rapid.Custom(func(t *rapid.T) time.Duration {
	return time.Duration(rapid.Int64Range(0, math.MaxInt64>>rapid.IntRange(0, 50).Draw(t, "shift")).Draw(t, "span"))
})

func later(t, by time.Duration) time.Duration   { return min(t, math.MaxInt64-by) + by }
func earlier(t, by time.Duration) time.Duration { return max(t, math.MinInt64+by) - by }

func TestNeverEarlyAtMostATickLateEachOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		now := time.Duration(rapid.Int64().Draw(t, "origin"))
		o := newOwner(now)
		anyID := rapid.Uint32Range(0, 20)

		advance := func(t *rapid.T, budget int) {
			o.asked = 0
			done := o.Advance(now, budget, func(id ID) {
				require.Contains(t, o.deadlines, id, "fired twice, or after Cancel")
				require.LessOrEqual(t, o.deadlines[id], now, "fired early")
				delete(o.deadlines, id)
			})
			require.LessOrEqual(t, o.asked, budget)

			next, ok := o.Next()
			require.Equal(t, done, !ok || next > now, "Next and Advance disagree on whether work is left")
			if done {
				for id, at := range o.deadlines {
					require.Greater(t, later(at, Tick), now, "timer %d is late", id)
					require.LessOrEqual(t, next, later(at, Tick), "Next would sleep through timer %d", id)
				}
			}
		}
		anyBudget := rapid.SampledFrom([]int{unlimited, 0, 1, 3})

		t.Repeat(map[string]func(*rapid.T){
			"schedule": func(t *rapid.T) { o.set(anyID.Draw(t, "id"), later(now, anySpan.Draw(t, "in"))) },
			"schedule in the past": func(t *rapid.T) {
				o.set(anyID.Draw(t, "id"), earlier(now, anySpan.Draw(t, "ago")))
			},
			"put off": func(t *rapid.T) {
				id := anyID.Draw(t, "id")
				if at, ok := o.deadlines[id]; ok {
					o.deadlines[id] = later(at, anySpan.Draw(t, "by"))
				}
			},
			"cancel": func(t *rapid.T) {
				id := anyID.Draw(t, "id")
				o.Cancel(id)
				delete(o.deadlines, id)
			},
			"go on": func(t *rapid.T) {
				now = later(now, anySpan.Draw(t, "by"))
				advance(t, anyBudget.Draw(t, "budget"))
			},
			"go back": func(t *rapid.T) {
				now = earlier(now, anySpan.Draw(t, "by"))
				advance(t, anyBudget.Draw(t, "budget"))
			},
			"sleep until next": func(t *rapid.T) {
				if next, ok := o.Next(); ok {
					now = next
					advance(t, anyBudget.Draw(t, "budget"))
				}
			},
			"": func(t *rapid.T) {
				require.NoError(t, o.Check())
				require.Len(t, o.deadlines, o.Len())
				_, ok := o.Next()
				require.Equal(t, o.Len() > 0, ok)
			},
		})

		now = math.MaxInt64
		advance(t, unlimited)
		require.Empty(t, o.deadlines)
	})
}
