package policy

import "github.com/winnow/winnow/internal/cpu/prefetch"

// Prefetch is a hint that a key is about to be inserted, and changes nothing. It starts to
// fetch the memory that the insert and its eviction will need, so that the waits overlap.
// It appends to victims the one or two entries that are the likeliest to leave, so that
// the caller can do likewise. That pays in a cache too large for the processor's own.
func (p *Policy) Prefetch(hash uint32, victims []Victim) []Victim {
	p.prefetchKey(hash)
	if !p.full {
		return victims
	}
	for _, seg := range [...]segment{inWindow, inProbation} {
		q := &p.queues[seg]
		if s := q.lane(q.best).Back(); s != none {
			v := Victim{Slot: s, Hash: p.Hash(s), Refused: seg == inWindow}
			p.prefetchKey(v.Hash)
			victims = append(victims, v)
		}
	}
	return victims
}

func (p *Policy) prefetchKey(hash uint32) {
	p.sketch.Prefetch(hash)
	prefetch.ForWrite(p.history.buckets.At(hash))
}
