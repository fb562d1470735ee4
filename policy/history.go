package policy

import (
	"github.com/winnow/winnow/internal/linhash"
	"github.com/winnow/winnow/window"
)

// history remembers the keys that left lately.
type history struct {
	buckets linhash.Table[[ways]record]
	gone    [2]window.Share
}

// record is, from the top: fingerprint, refused, place, epoch.
type record uint32

const (
	ways       = 8
	epochBits  = 10
	placeBits  = 9
	kindShift  = epochBits + placeBits
	printShift = kindShift + 1
	epochMask  = 1<<epochBits - 1
	placeMask  = 1<<placeBits - 1
	placeUnit  = window.Whole / 128
)

func fingerprint(hash uint32) record { return record(max(hash>>printShift, 1)) }

func (h *history) fit(entries int) {
	n := 2*entries/ways + 1
	h.buckets.Grow(n)
	h.buckets.Shrink(2 * n)
}

func (h *history) add(hash uint32, refused bool, step window.Share, now uint16, age uint16) {
	kind := 0
	if refused {
		kind = 1
	}
	h.gone[kind] += step
	b := h.buckets.At(hash)
	oldest := record(0)
	for i, r := range b {
		a := (record(now) - r) & epochMask
		if r == 0 {
			a = epochMask
		}
		oldest = max(oldest, a*ways+record(i))
	}
	place := record(uint64(h.gone[kind])/uint64(placeUnit)) & placeMask
	b[oldest%ways] = fingerprint(hash)<<printShift | record(kind)<<kindShift | place<<epochBits | record(now-min(age, epochMask/2))&epochMask
}

func (h *history) take(hash uint32, now uint16) (refused bool, distance window.Share, age uint16, ok bool) {
	b, want := h.buckets.At(hash), fingerprint(hash)
	for i, r := range b {
		if r>>printShift == want {
			b[i] = 0
			kind := r >> kindShift & 1
			places := (record(uint64(h.gone[kind])/uint64(placeUnit)) - r>>epochBits) & placeMask
			return kind == 1, window.Share(places) * placeUnit, (now - uint16(r)) & epochMask, true
		}
	}
	return false, 0, 0, false
}
