// Package buffer carries events from many goroutines to one consumer, so that
// a single-threaded structure can trail a concurrent one.
//
// [Lossy] is for events that are only hints, such as reads: it never waits, and
// drops what does not fit. [Queue] is for events that must all arrive, such as
// writes: it is bounded, and tells the producer when it is full.
package buffer

import (
	"math"
	"sync/atomic"

	"github.com/winnow/winnow/internal/cpu/stripe"
)

const ringSize = 64

// Lossy is a striped buffer of 32-bit values. Any number of goroutines may call
// Add, and one at a time may call Drain. Until two producers first collide it
// uses one stripe, and so keeps values in order.
//
// The zero value has no stripes, and takes nothing until [Lossy.Widen] gives it some.
type Lossy struct {
	picker stripe.Picker
	rings  atomic.Pointer[[]*ring]
}

// ring holds each value beside its position plus one. That shows the consumer
// whether a claimed cell has been written yet, without its clearing cells.
type ring struct {
	head, tail atomic.Uint32
	cells      [ringSize]atomic.Uint64
	_          [56]byte // keeps the next ring off this one's last cache line
}

// NewLossy returns an empty buffer with stripes to suit the machine.
func NewLossy() *Lossy {
	b := new(Lossy)
	b.Widen(math.MaxInt)
	return b
}

// Widen gives the buffer so many stripes, of 576 bytes each, or as many as suit the
// machine if that is fewer. It never takes any away. Like Drain, it is the consumer's.
func (b *Lossy) Widen(stripes int) {
	rings := b.stripes()
	if stripes = min(stripes, stripe.Count()); stripes <= len(rings) {
		return
	}
	wider := append(make([]*ring, 0, stripes), rings...)
	for len(wider) < stripes {
		wider = append(wider, new(ring))
	}
	b.rings.Store(&wider)
}

func (b *Lossy) stripes() []*ring {
	if rings := b.rings.Load(); rings != nil {
		return *rings
	}
	return nil
}

// Add offers a value without waiting or allocating. It reports whether the
// value was taken, and whether the buffer is due to be drained.
func (b *Lossy) Add(value uint32) (taken, full bool) {
	rings := b.stripes()
	if len(rings) == 0 {
		return false, false
	}
	r := rings[b.picker.Pick(len(rings))]
	head, tail := r.head.Load(), r.tail.Load()
	if tail-head >= ringSize {
		return false, true
	}
	if !r.tail.CompareAndSwap(tail, tail+1) {
		b.picker.Collided()
		return false, false
	}
	r.cells[tail%ringSize].Store(uint64(tail+1)<<32 | uint64(value))
	return true, tail+1-head == ringSize
}

// Drain passes the buffered values to consume, at most 64 from each stripe,
// and returns how many there were.
func (b *Lossy) Drain(consume func(uint32)) int {
	rings := b.stripes()
	if !b.picker.Spread() {
		rings = rings[:min(1, len(rings))]
	}
	drained := 0
	for i := range rings {
		drained += rings[i].drain(consume)
	}
	return drained
}

func (r *ring) drain(consume func(uint32)) int {
	start := r.head.Load()
	head := start
	for tail := r.tail.Load(); head != tail; head++ {
		cell := r.cells[head%ringSize].Load()
		if uint32(cell>>32) != head+1 {
			break
		}
		consume(uint32(cell))
	}
	if head != start {
		r.head.Store(head)
	}
	return int(head - start)
}
