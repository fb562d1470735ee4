package policy

import "github.com/winnow/winnow/window"

// opening sizes the window while the cache has room for all, and so no key can
// leave and be missed. A key that is written before anyone has asked for it is
// probably about to be read, so the window opens to the share of such keys. A cache
// that is written first then starts as LRU, and one that fills misses as TinyLFU.
type opening struct {
	learned           window.Share // the share when the cache was last full
	arrivals, unasked int          // halved at each turnover
}

func (o *opening) share() window.Share {
	const widest = window.Whole - window.Whole/100
	return max(o.learned, widest/window.Share(o.arrivals)*window.Share(o.unasked))
}

func (p *Policy) openWindow() {
	switch o := &p.opening; {
	case p.full:
		o.learned = p.sizer.Share()
	case o.unasked > 0 && p.has(FarMisses):
		p.sizer.SetShare(o.share())
	}
}
