// Package histogram counts durations, in the buckets that the statistics report.
package histogram

import (
	"math"
	"slices"
	"sync"
	"time"
)

var bounds = [...]time.Duration{
	10 * time.Microsecond, 100 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2500 * time.Microsecond, 5 * time.Millisecond,
	10 * time.Millisecond, 25 * time.Millisecond, 50 * time.Millisecond,
	100 * time.Millisecond, 250 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2500 * time.Millisecond, 5 * time.Second, 10 * time.Second, time.Minute,
}

// Bucket is winnow.DurationBucket, which this package cannot import.
type Bucket interface {
	~struct {
		UpTo  time.Duration
		Count uint64
	}
}

// Histogram is safe for concurrent use. The zero value is empty.
type Histogram[B Bucket] struct {
	mu     sync.Mutex
	counts [len(bounds) + 1]uint64
	total  time.Duration
}

// Add counts a duration. The total saturates.
func (h *Histogram[B]) Add(d time.Duration) {
	i, _ := slices.BinarySearch(bounds[:], d)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.counts[i]++
	h.total += min(max(d, 0), math.MaxInt64-h.total)
}

// Read returns buckets in rising order, each of which includes those before it.
func (h *Histogram[B]) Read() (count uint64, total time.Duration, buckets []B) {
	h.mu.Lock()
	defer h.mu.Unlock()
	count, buckets = accumulate[B](bounds[:], h.counts[:])
	return count, h.total, buckets
}

// accumulate takes one count more than there are bounds: that of what passed them all.
func accumulate[B Bucket](bounds []time.Duration, counts []uint64) (count uint64, buckets []B) {
	buckets = make([]B, len(bounds))
	for i, bound := range bounds {
		count += counts[i]
		buckets[i] = B{UpTo: bound, Count: count}
	}
	return count + counts[len(bounds)], buckets
}
