package winnow

import (
	"slices"
	"sync"
	"time"
)

// Durations is a histogram of how long something took.
type Durations struct {
	Count   uint64
	Total   time.Duration
	Buckets []DurationBucket // in rising order, from 10 µs to a minute
}

// DurationBucket counts the durations up to a bound, those of earlier buckets included.
type DurationBucket struct {
	UpTo  time.Duration
	Count uint64
}

var bucketBounds = [...]time.Duration{
	10 * time.Microsecond, 100 * time.Microsecond, 500 * time.Microsecond,
	time.Millisecond, 2500 * time.Microsecond, 5 * time.Millisecond,
	10 * time.Millisecond, 25 * time.Millisecond, 50 * time.Millisecond,
	100 * time.Millisecond, 250 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2500 * time.Millisecond, 5 * time.Second, 10 * time.Second, time.Minute,
}

type histogram struct {
	mu     sync.Mutex
	counts [len(bucketBounds) + 1]uint64
	total  time.Duration
}

func (h *histogram) add(d time.Duration) {
	i, _ := slices.BinarySearch(bucketBounds[:], d)
	h.mu.Lock()
	defer h.mu.Unlock()
	h.counts[i]++
	h.total = after(h.total, max(d, 0))
}

func (h *histogram) read() Durations {
	h.mu.Lock()
	defer h.mu.Unlock()
	d := Durations{Total: h.total, Buckets: make([]DurationBucket, len(bucketBounds))}
	for i, bound := range bucketBounds {
		d.Count += h.counts[i]
		d.Buckets[i] = DurationBucket{bound, d.Count}
	}
	d.Count += h.counts[len(bucketBounds)]
	return d
}
