package contents

import (
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/entry"
)

// Goal is winnow.Goal, with the same values.
type Goal uint8

// The goals.
const (
	Misses Goal = iota
	MissedCost
	LoadTime
)

// Price returns what a miss on e costs, in the unit of the cache's goal.
func (c *Contents[K, V]) Price(e *entry.Entry[K, V]) int64 {
	switch c.Minimize {
	case MissedCost:
		return e.Cost()
	case LoadTime:
		t := e.Word(entry.MissTime, 1)
		return max(t, -t)
	default:
		return 1
	}
}

// AddMissTime gives an entry its load time, which is zero if it is not known. A cache that
// weighs load times then guesses that the entry is a typical one.
func (c *Contents[K, V]) AddMissTime(x *entry.Extras, loadTime time.Duration) {
	if loadTime > 0 {
		x.SetTime(entry.MissTime, loadTime)
	}
	switch {
	case c.Minimize != LoadTime:
	case loadTime > 0:
		c.typical.learn(loadTime)
	default:
		x.SetTime(entry.MissTime, -c.typical.get())
	}
}

// passOnMissTime lets e, which is about to replace old, keep the key's load time if its own is
// a guess. It reports whether the price changes.
func passOnMissTime[K comparable, V any](old, e *entry.Entry[K, V]) (changed bool) {
	if known := old.KnownMissTime(); known > 0 && e.Word(entry.MissTime, 0) < 0 {
		e.SetWord(entry.MissTime, int64(known))
	}
	return old.Word(entry.MissTime, 0) != e.Word(entry.MissTime, 0)
}

// typicalTime drifts toward the median of recent load times, a small step for each, so that
// no outlier moves it far. A race loses a step.
type typicalTime struct{ median atomic.Int64 }

// firstGuess stands until a load time is known.
const firstGuess = time.Millisecond

func (t *typicalTime) get() time.Duration {
	if median := t.median.Load(); median > 0 {
		return time.Duration(median)
	}
	return firstGuess
}

func (t *typicalTime) learn(loadTime time.Duration) {
	median, sample := t.median.Load(), int64(loadTime)
	if step := median/16 + 1; median == 0 {
		t.median.Store(sample)
	} else if sample != median {
		t.median.Store(median + min(max(sample-median, -step), step))
	}
}
