package policy

import (
	"slices"

	"github.com/winnow/winnow/internal/list"
)

// Colder returns the slot that follows s, which must be resident, in the order of
// [Policy.Hottest]. It lets a caller go through that order a part at a time.
func (p *Policy) Colder(s Slot) (next Slot, ok bool) {
	if next = p.nodes.Next(s); next != list.None {
		return next, true
	}
	for _, seg := range hottestFirst[slices.Index(hottestFirst[:], p.entry(s).segment())+1:] {
		if next = p.queues[seg].Front(); next != list.None {
			return next, true
		}
	}
	return 0, false
}
