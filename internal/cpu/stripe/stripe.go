// Package stripe spreads goroutines over copies of a structure, so that those
// running at once seldom write to the same cache line.
//
// Go does not say which goroutine or processor is running, but the address of
// a local variable tells goroutines apart and costs nothing to take.
package stripe

import (
	"math/bits"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"unsafe"
)

const (
	maxStripes = 256
	stackShift = 11 // no stack is smaller than 2 KiB
	// Where goroutines outnumber stripes, collisions never stop, and moving
	// everyone at each one would cost more than the collisions do.
	collisionsPerShuffle = 256
)

// Count returns a number of stripes that suits this machine, a power of two.
func Count() int {
	return min(maxStripes, 1<<bits.Len(uint(4*runtime.GOMAXPROCS(0)-1)))
}

// Picker assigns goroutines to stripes. The zero value gives everyone stripe 0
// until the first collision, which keeps a lone goroutine's events in order.
type Picker struct {
	salt atomic.Uint64
}

// Pick returns the calling goroutine's stripe, out of n.
func (p *Picker) Pick(n int) int {
	return int(Caller() * p.salt.Load() >> 32 * uint64(n) >> 32)
}

// Caller returns a number that differs between goroutines. It is only a hint:
// it changes when a stack moves, and with the depth of the call.
func Caller() uint64 {
	var local byte
	return uint64(uintptr(unsafe.Pointer(&local)) >> stackShift)
}

// Spread reports whether any stripe but the first may be in use.
func (p *Picker) Spread() bool { return p.salt.Load() != 0 }

// Collided tells the picker that two goroutines met on a stripe.
func (p *Picker) Collided() {
	if !p.Spread() || rand.N(collisionsPerShuffle) == 0 {
		p.salt.Store(rand.Uint64() | 1)
	}
}
