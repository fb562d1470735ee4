package footprint

import "sync/atomic"

// Nothing in a pointer says that other values have it too. But each walk picks one
// allocation as its landmark, by a lottery in which an address always draws the same lot
// and large allocations are favoured. Values that are mostly the same memory mostly pick
// the same landmark, and a run of those under different keys gives the sharing away.

const (
	minRepeatedBytes = 2 << 10
	repeatsToDoubt   = 16 // a freed address may come back, but not so often in a row
)

type landmark struct {
	rank float32 // the least wins
	hash uint32
	step *step
}

func (l *landmark) consider(address uintptr, bytes int64, s *step) {
	hash := hashOf(address)
	if lot := float32(hash); lot < l.rank*float32(bytes) {
		*l = landmark{lot / float32(bytes), hash, s}
	}
}

func (l *landmark) place() string {
	if l.step == nil {
		return "the value"
	}
	return l.step.place
}

// repeats has recent landmarks, each with the last key that had it and a count. A race
// can lose a count, which only delays the doubt.
type repeats [8]atomic.Uint64

// note reports whether the landmark has just proved to be shared.
func (r *repeats) note(landmark, owner uint32) bool {
	const countMask = 0xff
	slot := &r[landmark%uint32(len(r))]
	old, next := slot.Load(), uint64(landmark)<<32|uint64(owner&^countMask)
	if old&^countMask == next {
		return false
	}
	if old>>32 == next>>32 {
		next |= (old&countMask + 1) % repeatsToDoubt
	}
	slot.Store(next)
	return next&countMask == repeatsToDoubt-1
}
