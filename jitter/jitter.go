// Package jitter spreads deadlines, so that entries written together do not
// all expire, and reach the origin, together.
//
// [Uniform] and [Around] draw at random. [ForKey] gives a key the same offset
// everywhere, and [Stagger] spaces a batch evenly.
//
// Every function is safe for concurrent use, and saturates at the limits of
// [time.Duration] instead of overflowing.
package jitter

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"time"

	"github.com/cespare/xxhash/v2"
)

// Uniform returns a random duration in [0, limit], or 0 if limit is negative.
func Uniform(limit time.Duration) time.Duration {
	if limit <= 0 {
		return 0
	}
	return time.Duration(rand.Uint64N(uint64(limit) + 1))
}

// Around returns d plus or minus a random amount of up to fraction times d,
// and no less than floor. A fraction that is not positive adds no jitter.
func Around(d time.Duration, fraction float64, floor time.Duration) time.Duration {
	spread := scale(d, fraction)
	offset := time.Duration(rand.Uint64N(2*uint64(spread)+1)) - spread
	return max(add(d, offset), floor)
}

// ForKey returns a duration in [0, limit] that depends on its arguments alone:
// it is the same in every process, on every platform and in every release.
// It returns 0 if limit is negative.
func ForKey(key string, limit time.Duration) time.Duration {
	if limit <= 0 {
		return 0
	}
	offset, _ := bits.Mul64(xxhash.Sum64String(key), uint64(limit)+1)
	return time.Duration(offset)
}

// Stagger returns the i-th of n evenly spaced offsets in [0, span), the first
// of which is 0. An i outside [0, n) wraps around. It returns 0 if n or span is
// not positive.
func Stagger(i, n int, span time.Duration) time.Duration {
	if n <= 0 || span <= 0 {
		return 0
	}
	if i %= n; i < 0 {
		i += n
	}
	hi, lo := bits.Mul64(uint64(i), uint64(span))
	offset, _ := bits.Div64(hi, lo, uint64(n))
	return time.Duration(offset)
}

// scale returns fraction times the size of d, within [0, math.MaxInt64].
func scale(d time.Duration, fraction float64) time.Duration {
	switch product := math.Abs(float64(d)) * fraction; {
	case product >= math.MaxInt64:
		return math.MaxInt64
	case product > 0:
		return time.Duration(product)
	default: // NaN too
		return 0
	}
}

func add(a, b time.Duration) time.Duration {
	switch {
	case b > 0 && a > math.MaxInt64-b:
		return math.MaxInt64
	case b < 0 && a < math.MinInt64-b:
		return math.MinInt64
	default:
		return a + b
	}
}
