package policy

import (
	"github.com/winnow/winnow/internal/flat/linhash"
	"github.com/winnow/winnow/window"
)

// history remembers about two departed keys for each resident one. It is a hint:
// one lookup in 500 finds another key's record, and the short fields wrap around.
// Either mistake costs at most one wrong admission and one nudge of the window.
type history struct {
	buckets linhash.Table[[ways]record] // newest first

	// gone is how many keys have left by each exit, as a share of the cache.
	// Only differences matter, so it may wrap around.
	gone [2]window.Share
}

// exit is the way by which a key left.
type exit uint8

const (
	evicted exit = iota // from the main space
	refused             // at the gate
)

// record is one departure, or zero for none:
//
//	| fingerprint: 12 | exit: 1 | place in that exit's sequence: 8 | state: 2 | last use: 9 |
//
// The state is the key's streak, short of a full one, or else missedState.
type record uint32

const (
	ways = 8

	stateShift       = 9
	placeShift       = 11
	exitShift        = 19
	fingerprintShift = 20
	usedMask         = 1<<stateShift - 1
	missedState      = 3 << stateShift
	placeMask        = 1<<(exitShift-placeShift) - 1

	// Places repeat after four times the cache's size, when a record is long gone.
	placeUnit = window.Whole / 64
)

func (r record) exit() exit     { return exit(r >> exitShift & 1) }
func (r record) streak() streak { return streak(r & missedState >> stateShift) }

// missed reports whether a read has looked for the key since it left.
func (r record) missed() bool { return r&missedState == missedState }

// age returns the epochs since the key's last use.
func (r record) age(now uint16) int {
	if r == 0 {
		return noGap
	}
	return int((record(now) - r) & usedMask)
}

// fingerprint takes the high bits, since the low ones choose the bucket.
func fingerprint(hash uint32) record { return record(max(hash>>fingerprintShift, 1)) }

func (h *history) place(x exit) record { return record(uint64(h.gone[x&1]) / uint64(placeUnit)) }

func (h *history) resize(entries int) {
	n := entries/(ways/2) + 1
	h.buckets.Grow(n)
	h.buckets.Shrink(n)
}

// add records that a key has left. It was the given share of the cache.
func (h *history) add(hash uint32, x exit, share window.Share, used uint16, s streak) {
	h.gone[x&1] += share
	r := fingerprint(hash)<<fingerprintShift | record(x)<<exitShift |
		h.place(x)&placeMask<<placeShift | record(min(s, fullStreak-1))<<stateShift | record(used)&usedMask
	b := h.buckets.At(hash)
	b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7] = r, b[0], b[1], b[2], b[3], b[4], b[5], b[6]
}

// take finds and forgets a key's departure.
func (h *history) take(hash uint32) (taken record) {
	if r := h.find(hash); r != nil {
		taken, *r = *r, 0
	}
	return taken
}

// markMissed notes a miss, and reports whether it is the first since the key left.
func (r *record) markMissed() (first bool) {
	first = !r.missed()
	*r |= missedState
	return first
}

func (h *history) find(hash uint32) *record {
	b, want := h.buckets.At(hash), fingerprint(hash)
	for i := range b {
		if b[i]>>fingerprintShift == want {
			return &b[i]
		}
	}
	return nil
}

// distance returns how many keys have left by the same exit since.
func (h *history) distance(r record) window.Share {
	return window.Share((h.place(r.exit())-r>>placeShift)&placeMask) * placeUnit
}
