package policy

import (
	"math"
	"unsafe"

	"github.com/winnow/winnow/internal/flat/list"
)

// segment names the list that an entry is in. The values are stored in a [State].
type segment uint8

const (
	absent segment = iota
	inWindow
	inProbation
	inProtected
)

// entry is what the policy knows of a slot. Times are in epochs.
//
// A resident entry carries its own frequency, which it takes from the sketch on
// arrival and hands back when it leaves. So a hit touches no other memory, and
// no other key can raise a resident's count.
type entry struct {
	hash uint32

	// From the top: its streak of writes (2 bits), and when it was last read or
	// written (14 bits).
	used uint16

	// gap is the time from an earlier use to the last one. In the window, that
	// use is the last before the entry arrived; a hit in the main space moves it
	// up to the hit that counted before.
	gap uint8

	// From the top: the frequency as of used (4 bits), the time from the last
	// use that counted to used (2 bits), and the segment (2 bits).
	bits uint8
}

// noGap is the gap of an entry with no known earlier use, or only a distant one.
const noGap = math.MaxUint8

const (
	timeBits = 14
	timeMask = 1<<timeBits - 1
)

// Four nodes share a cache line.
var _ [16]byte = [unsafe.Sizeof(list.Node[entry]{})]byte{}

func gapOf(epochs int) uint8 {
	if epochs >= readOnce {
		return noGap
	}
	return uint8(epochs)
}

func (e *entry) streak() streak   { return streak(e.used >> timeBits) }
func (e *entry) segment() segment { return segment(e.bits & 3) }
func (e *entry) uncounted() int   { return int(e.bits >> 2 & 3) }
func (e *entry) count() int       { return int(e.bits >> 4) }

func (e *entry) setUsed(now uint16, s streak) { e.used = now&timeMask | uint16(s)<<timeBits }

func (e *entry) setSegment(s segment) { e.bits = e.bits&^3 | uint8(s) }

func (e *entry) setCount(count, uncounted int) { e.bits = e.bits&3 | uint8(count<<4|uncounted<<2) }
