package policy

import "github.com/winnow/winnow/sketch"

// rival is an entry that may have to leave.
type rival struct {
	*entry
	slot      Slot
	frequency int
	weight    float64 // so far as it is trusted
}

func (p *Policy) rival(s Slot) rival {
	e := p.entry(s)
	r := rival{e, s, p.frequency(e), 1}
	if !p.weights.uniform() {
		if r.weight = p.trustedWeight(s, e); p.hot(e) {
			r.weight *= offTheScale
		}
	}
	return r
}

const offTheScale = 1 << 16

// hot reports whether an entry is read about as often as the counts can show, and so
// perhaps far more often. Going by the counts would leave a large one out for good.
func (p *Policy) hot(e *entry) bool { return isHot(p.frequency(e), max(p.age(e), int(e.gap))) }

func isHot(frequency, gap int) bool { return gap <= 2*burstEpochs && frequency >= sketch.Max/2 }

// leads reports whether r saves more than the other for its room, even after the
// other's frequency is raised by the margin.
func (r rival) leads(other rival, margin int) bool {
	return reads(r.frequency)*r.weight > reads(other.frequency+margin)*other.weight
}

// reads estimates how often a key will be read, up to a factor. Its first read counts
// for half, since that is no more than what brought it in.
func reads(frequency int) float64 { return float64(max(4*frequency-2, 1)) }

// promise estimates what an entry saves for its room. The window goes by age,
// and the main space by frequency too.
func (p *Policy) promise(seg segment, s Slot) float32 {
	if seg == inWindow {
		e := p.entry(s)
		saves := p.trustedWeight(s, e)
		if p.hot(e) && p.costOf(s) <= p.queues[inWindow].limit/2 { // or it belongs in the main space
			saves *= offTheScale
		}
		return float32(saves / (float64(p.age(e)) + 0.5))
	}
	r := p.rival(s)
	if p.livesByWrites(r.entry) {
		r.weight *= offTheScale
	}
	return float32(r.weight * float64(max(4*r.frequency, 3)) / float64(p.age(r.entry)+10))
}
