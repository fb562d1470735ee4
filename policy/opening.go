package policy

import "github.com/winnow/winnow/window"

// While the cache has room for all, no key leaves, so no miss can steer the window.
// But a key that is written before anyone has asked for it is probably about to be
// read. So each such key brings its own room to the window: a cache that is written
// first starts as LRU, and one that fills its misses starts as TinyLFU.
//
// That is only a guess, and wrong after a warm-up. Once the cache is full, each key
// that arrives in demand takes an entry's room back.

// narrowest is as far as the window is taken back.
const narrowest = window.Whole / 100

// widen is for a new entry in slot s that no read has asked for.
func (p *Policy) widen(s Slot) {
	share := p.sizer.Share()
	if p.full || share == window.Whole || !p.has(FarMisses) {
		return
	}
	p.lend(min(p.partOf(s), window.Whole-share))
}

// narrow is for a new entry that reads have asked for.
func (p *Policy) narrow() {
	if p.full && p.lent > 0 {
		p.lent = min(p.lent, max(p.sizer.Share()-narrowest, 0))
		p.lend(-min(p.lent, p.oneEntry))
	}
}

func (p *Policy) lend(share window.Share) {
	p.lent += share
	p.sizer.SetShare(p.sizer.Share() + share)
	p.setLimits()
}
