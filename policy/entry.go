package policy

import "math"

type segment uint8

const (
	absent segment = iota
	inWindow
	inProbation
	inProtected
)

const unknownGap = math.MaxUint8

// entry is what the policy knows of a slot.
type entry struct {
	hash uint32
	used uint16 // the epoch of the last use
	gap  uint8  // epochs from the last use before it entered the cache, to used
	bits uint8  // frequency (4), quiet (2), segment (2)
}

func (e *entry) segment() segment     { return segment(e.bits & 3) }
func (e *entry) setSegment(s segment) { e.bits = e.bits&^3 | uint8(s) }
func (e *entry) quiet() int           { return int(e.bits >> 2 & 3) }
func (e *entry) frequency() int       { return int(e.bits >> 4) }

func (e *entry) setCounts(frequency, quiet int) {
	e.bits = e.bits&3 | uint8(frequency<<4|quiet<<2)
}
