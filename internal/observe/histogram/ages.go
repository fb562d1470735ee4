package histogram

import (
	"slices"
	"sync"
	"time"
)

var ageBounds = [...]time.Duration{
	100 * time.Millisecond, time.Second, 10 * time.Second,
	time.Minute, 5 * time.Minute, 15 * time.Minute,
	time.Hour, 6 * time.Hour, 24 * time.Hour, 7 * 24 * time.Hour,
}

// Ages is a Histogram for how long entries lived. Its buckets are wider, and its sum
// is in seconds, as a few million ages of an hour would fill a Duration.
type Ages[B Bucket] struct {
	mu      sync.Mutex
	counts  [len(ageBounds) + 1]uint64
	seconds float64
}

// Add counts an age. One below zero, from a clock that was set back, counts as zero.
func (h *Ages[B]) Add(age time.Duration) {
	i, _ := slices.BinarySearch(ageBounds[:], age)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.counts[i]++
	h.seconds += max(age, 0).Seconds()
}

// Read returns buckets in rising order, each of which includes those before it.
func (h *Ages[B]) Read() (count uint64, seconds float64, buckets []B) {
	h.mu.Lock()
	defer h.mu.Unlock()
	count, buckets = accumulate[B](ageBounds[:], h.counts[:])
	return count, h.seconds, buckets
}
