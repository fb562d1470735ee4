package policy

import (
	"math"

	"github.com/winnow/winnow/internal/flat/paged"
)

// weight is the price of missing an entry over its cost: what a hit on it saves for
// each unit of room. It is relative to the first entry's, so that it is 1 for all
// if they are alike.
type weight float32

// weights has a weight for each slot, and takes no memory while all are 1.
type weights struct {
	first float64
	bits  paged.Array[uint32] // of the weight, such that zero stands for 1
}

const (
	oneBits = 0x3f800000
	// Weights are kept within this factor of the first, which gives 64 lanes.
	widestRatio = 1 << 31
	maxLanes    = 64
)

func (w *weights) uniform() bool { return w.bits.Len() == 0 }

func (w *weights) of(s Slot) weight {
	if int(s) >= w.bits.Len() {
		return 1
	}
	return weight(math.Float32frombits(*w.bits.At(s) ^ oneBits))
}

func (w *weights) relative(cost, price int64) weight {
	if cost == price && w.first == 1 {
		return 1 // the usual case, without the divisions
	}
	absolute := float64(max(price, 1)) / float64(max(cost, 1))
	if w.first == 0 {
		w.first = absolute
	}
	switch ratio := absolute / w.first; { // min and max are slow on floats
	case ratio < 1.0/widestRatio:
		return 1.0 / widestRatio
	case ratio > widestRatio:
		return widestRatio
	default:
		return weight(ratio)
	}
}

func (w *weights) set(s Slot, to weight) {
	if to != w.of(s) {
		w.bits.Grow(int(s) + 1)
		*w.bits.At(s) = math.Float32bits(float32(to)) ^ oneBits
	}
}

// lane returns the nearest power of two's exponent, modulo the number of lanes.
func (w weight) lane() int {
	const sqrtHalfBits = 0x3f3504f3 // where lane 0 begins
	return int((math.Float32bits(float32(w)) - sqrtHalfBits) >> 23 % maxLanes)
}

// pow returns about w to the power of sixteenths/16. The bits of a float are close
// to its logarithm.
func (w weight) pow(sixteenths int) float64 {
	log := int64(math.Float32bits(float32(w))) - oneBits
	return float64(math.Float32frombits(uint32(log*int64(sixteenths)>>4 + oneBits)))
}
