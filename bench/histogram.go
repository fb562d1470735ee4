package main

import (
	"math"
	"time"
)

// droppedBits of a float32 leave its exponent and five bits of its fraction,
// which number the buckets: 32 for each doubling, each at most 3% wide.
const droppedBits = 18

// histogram counts latencies without allocating.
type histogram struct {
	counts [1 << (31 - droppedBits)]int
	total  int
	max    time.Duration
}

func (h *histogram) record(d time.Duration) {
	h.counts[math.Float32bits(float32(d))>>droppedBits]++
	h.total++
	h.max = max(h.max, d)
}

func (h *histogram) merge(other *histogram) {
	for i, n := range &other.counts {
		h.counts[i] += n
	}
	h.total += other.total
	h.max = max(h.max, other.max)
}

// quantile returns a time that the share q of calls did not exceed: the end of
// a bucket, or the exact maximum if that is less.
func (h *histogram) quantile(q float64) time.Duration {
	left := int(math.Ceil(q * float64(h.total)))
	for i, n := range &h.counts {
		if left -= n; left <= 0 {
			return min(time.Duration(math.Float32frombits(uint32(i+1)<<droppedBits)), h.max)
		}
	}
	return h.max
}
