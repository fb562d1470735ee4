package winnow

import (
	"time"

	"github.com/winnow/winnow/internal/observe/histogram"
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

func durationsOf(h *histogram.Histogram[DurationBucket]) (d Durations) {
	d.Count, d.Total, d.Buckets = h.Read()
	return d
}
