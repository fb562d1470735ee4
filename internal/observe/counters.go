package observe

import (
	"time"

	"github.com/winnow/winnow/internal/cpu/percpu"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe/histogram"
)

// Counter names one of a cache's totals.
type Counter uint8

// The counters. Those of removals follow, one for each cause.
const (
	Hits Counter = iota
	Misses
	ExpiredOnRead
	LoadsShared
	Refreshes
	StaleServed
	Swept
	MicrosecondsSaved // nanoseconds would overflow within days
	removals
)

// This fails to compile if the counters outgrow a set.
const _ = percpu.Width - 1 - uint(removals) - uint(entry.Cleared)

// Removals returns the counter of the removals for a cause.
func Removals(cause entry.Cause) Counter { return removals + Counter(cause) }

// Bucket is winnow.DurationBucket.
type Bucket struct {
	UpTo  time.Duration
	Count uint64
}

// Counters holds the totals. A nil one counts nothing.
type Counters struct {
	Events        percpu.Counters
	_             [64]byte
	Loads, Sweeps histogram.Histogram[Bucket]
	EvictionAges  histogram.Ages[Bucket]
}

// Add counts one event.
func (n *Counters) Add(which Counter) {
	if n != nil {
		n.increment(which)
	}
}

func (n *Counters) increment(which Counter) {
	n.Events.Add(percpu.Pin(), uint8(which))
	percpu.Unpin()
}

// AddHit counts a hit, and the origin time that it saved. The counters must not be nil.
func (n *Counters) AddHit(saved time.Duration) {
	p := percpu.Pin()
	n.Events.Add(p, uint8(Hits))
	n.Events.AddMany(p, uint8(MicrosecondsSaved), (uint64(saved)+500)/1000)
	percpu.Unpin()
}

// Sum returns a total.
func (n *Counters) Sum(which Counter) uint64 {
	if n == nil {
		return 0
	}
	return n.Events.Sum(uint8(which))
}
