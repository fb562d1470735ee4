// Package percpu counts events exactly, and without an atomic instruction.
//
// A cached read takes so little time that one atomic addition slows it by a
// quarter. So each of the scheduler's processors has counters of its own, and a
// goroutine stays on its processor for the length of a plain increment, as it
// does in a [sync.Pool]. The runtime does not export that, but has promised to
// keep it for programs that link to it (go.dev/issue/67401).
//
// Counting is three calls, because one function that made them would be too large
// to inline, and the call would cost more than the rest:
//
//	counters.Add(percpu.Pin(), which)
//	percpu.Unpin()
package percpu

import (
	"math/bits"
	"runtime"
	"sync/atomic"
	_ "unsafe" // for go:linkname
)

// Width is the number of counters in a set. They fill two cache lines.
const Width = 16

// Processor is the number of the one that the caller is pinned to.
type Processor uint

// Pin keeps the goroutine on its processor until Unpin. It must neither block nor
// panic in between.
func Pin() Processor { return Processor(procPin()) }

// Unpin undoes Pin.
func Unpin() { procUnpin() }

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

// Counters is a set of counters. It is safe for concurrent use.
type Counters struct {
	own [][Width]uint64
	// shared serves processors that were added later. It serves all of them where
	// a plain increment could be seen half done, or be reported as a race.
	shared *[Width]atomic.Uint64
}

// NewCounters returns a set at zero.
func NewCounters() Counters {
	c := Counters{shared: new([Width]atomic.Uint64)}
	if bits.UintSize == 64 && !raceDetector {
		c.own = make([][Width]uint64, max(runtime.GOMAXPROCS(0), runtime.NumCPU()))
	}
	return c
}

// Bytes returns the memory that the set points to.
func (c *Counters) Bytes() int64 { return int64(len(c.own)+1) * Width * 8 }

// Add adds one to a counter. The caller must be pinned to p.
func (c *Counters) Add(p Processor, which uint8) { c.AddMany(p, which, 1) }

// AddMany is Add for any amount.
func (c *Counters) AddMany(p Processor, which uint8, amount uint64) {
	if p < Processor(len(c.own)) {
		c.own[p][which%Width] += amount
	} else {
		c.shared[which%Width].Add(amount)
	}
}

// Sum returns a counter's total, which includes every Add that happened before.
func (c *Counters) Sum(which uint8) uint64 {
	total := c.shared[which].Load()
	for p := range c.own {
		total += atomic.LoadUint64(&c.own[p][which])
	}
	return total
}
