// Package window sizes the LRU admission window of a W-TinyLFU cache.
//
// A small window suits keys that stay popular, and a large one keys that are
// used a few times and then never again. Climbing on the hit ratio is slow, as
// the workload moves that ratio more than the window does. A [Sizer] asks
// instead what one more slot would have earned on either side, which the keys
// that left and came back can tell it.
//
// The caller keeps the lists and remembers the keys that left. It gives their
// distance as a [Share]: a key refused 100 refusals ago, in a cache of 1,000
// entries, would have been a hit in a window larger by a tenth of the cache.
package window

import "math/bits"

// Share is a fraction of a cache, from 0 to [Whole].
type Share int64

// Whole is the share that stands for the whole cache.
const Whole Share = 1 << 32

// Of returns that share of n, rounded down. It cannot overflow.
func (s Share) Of(n uint64) uint64 {
	hi, lo := bits.Mul64(n, uint64(s))
	return hi<<32 | lo>>32
}

// Rules is a set of ways in which a [Sizer] may move the window.
type Rules uint8

const (
	// Nudge moves the window by a few entries whenever a near miss shows that
	// one side is short of room.
	Nudge Rules = 1 << iota
	// Jump crosses a range of sizes that earn nothing, to one that earns much.
	Jump
	// Hasten makes nudges up to four times as long while they keep pointing one
	// way. It needs [Sizer.Measure] to be called some dozens of times a review.
	Hasten
)

const (
	minShare = Whole / 500
	maxShare = Whole - Whole/100

	near  = Whole / 25 // a key that returns within this distance is a near miss
	bands = 20         // returns are counted by distance, in this many bands
	band  = Whole / bands
)

// Sizer steers the window's share of one cache, between 0.2% and 99%. It is
// not safe for concurrent use.
type Sizer struct {
	share Share
	rules Rules

	entries, probation int
	entry              Share // one entry's share
	pull               Share // what a cold hit in probation takes from the window
	pace               pace

	// These are halved at each review.
	returns                             [bands]int64
	windowHits, mainHits, probationHits int64
	coldWindowHits, coldProbationHits   int64
}

// New returns a sizer that starts at the given share. With no rules it stays there.
func New(share Share, rules Rules) *Sizer {
	s := &Sizer{rules: rules}
	s.SetShare(share)
	s.Measure(0, 0)
	return s
}

// Share returns the window's share of the cache.
func (s *Sizer) Share() Share { return s.share }

// SetShare moves the window.
func (s *Sizer) SetShare(share Share) { s.share = min(max(share, 0), Whole) }

// Measure gives the number of entries in the cache, and in its probation
// segment. Call it now and then.
func (s *Sizer) Measure(entries, probation int) {
	s.entries, s.probation = max(entries, 1), max(probation, 1)
	s.entry = Whole / Share(s.entries)
	// In effect, hits per slot in probation's colder half count a fifth as
	// much as near misses per slot beyond the window's end.
	s.pull = Whole / 14 / Share(s.probation+1)
	if s.rules&Hasten != 0 {
		s.pace.adjust(s.entry)
	}
}

// RefusedMiss reports a miss on a key that the gate refused, at the given
// distance in refusals.
func (s *Sizer) RefusedMiss(distance Share) {
	if distance < near {
		s.nudge(4 * s.entry)
	}
	if i := uint64(distance) / uint64(band); i < bands {
		s.returns[i]++
	}
}

// EvictedMiss reports a miss on a key that the main space evicted, at the given
// distance in evictions. It moves the window half as far as a refused key does,
// because [Sizer.ProbationHit] pushes the same way.
func (s *Sizer) EvictedMiss(distance Share) {
	if distance < near {
		s.nudge(-2 * s.entry)
	}
}

// WindowHit reports a hit in the window, and whether in its colder half.
func (s *Sizer) WindowHit(cold bool) {
	s.windowHits++
	if cold {
		s.coldWindowHits++
	}
}

// MainHit reports a hit in either segment of the main space. Report a burst of
// hits on one entry once.
func (s *Sizer) MainHit() { s.mainHits++ }

// ProbationHit reports a hit in the probation segment, and whether in its colder
// half: such a hit is one that a larger window would put at risk.
func (s *Sizer) ProbationHit(cold bool) {
	s.probationHits++
	if cold {
		s.coldProbationHits++
		s.nudge(-s.pull)
	}
}

func (s *Sizer) nudge(by Share) {
	if s.rules&Nudge != 0 {
		was := s.share
		s.move(by << s.pace.doublings)
		s.pace.note(by, s.share-was)
	}
}

func (s *Sizer) move(by Share) { s.share = min(max(s.share+by, minShare), maxShare) }

// Review decides on a jump. Call it whenever a full cache has had as many misses
// as it has entries.
//
// Nudges are blind to keys that return once, after a fixed delay: until the
// window nearly spans that delay, there are no near misses.
func (s *Sizer) Review() {
	if s.rules&Jump != 0 {
		s.jump()
	}
	for i := range s.returns {
		s.returns[i] /= 2
	}
	s.coldWindowHits /= 2
	s.coldProbationHits /= 2
	s.windowHits /= 2
	s.mainHits /= 2
	s.probationHits /= 2
}

func (s *Sizer) jump() {
	entries := float64(s.entries)
	windowSlots := entries * float64(min(max(s.share, minShare), maxShare)) / float64(Whole)
	mainYield := float64(s.mainHits) / (entries - windowSlots)
	meanYield := min(mainYield, float64(s.probationHits)/float64(s.probation))
	coldProbationYield := float64(s.coldProbationHits) / (float64(s.probation) / 2)
	coldWindowYield := float64(s.coldWindowHits) / (windowSlots / 2)

	// The main space would give up its coldest slots, so theirs is the yield that
	// counts. It has a floor, since in a loop they earn nothing until their turn
	// comes. A slot is priced at twice that, so that only a clear gain is taken.
	marginalYield := min(max(coldProbationYield, meanYield/2), meanYield)
	if growth := s.bestGrowth(2 * marginalYield); growth > 0 {
		s.move(growth / 2)
	} else if coldWindowYield < mainYield/8 {
		s.move(-s.share / 4) // the way back from a jump that no longer pays
	}
}

// bestGrowth returns the growth that would have caught the most returning keys,
// net of the price of its slots, or zero if none gains enough.
func (s *Sizer) bestGrowth(price float64) Share {
	slots := float64(s.entries) / bands
	gain, bestGain, best := 0.0, min(slots/2, s.noticeableGain()), Share(0)
	for i, returns := range s.returns {
		growth := Share(i+1) * band
		// The conversion forbids a fused multiply-add, so all processors agree.
		gain += float64(returns) - float64(price*slots)
		if gain > bestGain && s.share+growth <= maxShare {
			bestGain, best = gain, growth
		}
	}
	return best
}

// noticeableGain is for a cache that is seldom read. There a few hits can be all
// that there is to gain, but they must be too many for chance.
func (s *Sizer) noticeableGain() float64 {
	return max(24, float64(s.windowHits+s.mainHits)/50)
}
