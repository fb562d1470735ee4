// Package policies holds the simulator's built-in policies: Winnow's own, and the baselines that it
// is measured against.
//
// Each baseline is one file, meant to be read beside its paper and named in the paper's terms. Where
// a paper counts pages, the policy counts room, so that it works by entries and by bytes alike.
package policies

import "github.com/winnow/winnow/simulator"

// All returns every built-in policy. Pick from them by name with [simulator.Select].
func All() []simulator.Definition {
	return []simulator.Definition{
		defineWinnow(), defineWTinyLFU(), defineTinyLFU(),
		simulator.LRU(), defineFIFO(), defineRandom(), defineLFU(), defineClock(), defineClockPro(),
		defineSLRU(), defineTwoQueue(), defineARC(), defineLIRS(), defineSieve(), defineS3FIFO(), defineGDSF(),
		defineLHD(), defineMerlin(),
		defineOpt(), defineBelady(),
	}
}

// bySlot holds what a policy knows of each entry.
type bySlot[T any] []T

func (b *bySlot[T]) set(s simulator.Slot, value T) {
	for len(*b) <= int(s) {
		var zero T
		*b = append(*b, zero)
	}
	(*b)[s] = value
}

// share returns the part of the capacity that a parameter asks for.
func share(c *simulator.Cache, param string) int64 {
	return int64(float64(c.Capacity()) * c.Param(param))
}
