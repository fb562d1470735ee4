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
		r.weight = p.trustedWeight(s)
		// An entry that is read in every epoch may be read any number of times in each.
		// The counts cannot show that, and would leave out a large one for good.
		if r.frequency >= sketch.Max/2 && max(p.age(e), int(e.gap)) <= 2*burstEpochs {
			r.weight *= offTheScale
		}
	}
	return r
}

const offTheScale = 1 << 16

// leads reports whether r saves more than the other for its room, even after the
// other's frequency is raised by the margin.
func (r rival) leads(other rival, margin int) bool {
	return reads(r.frequency)*r.weight > reads(other.frequency+margin)*other.weight
}

// reads estimates how often a key will be read, up to a factor. Its first read counts
// for half, since that is no more than what brought it in.
func reads(frequency int) float64 { return max(float64(frequency)-0.5, 0.25) }

// promise estimates what an entry saves for its room: so much in so many epochs. The
// window goes by age, and the main space by frequency too.
func (p *Policy) promise(seg segment, s Slot) (saves, epochs float64) {
	if seg == inWindow {
		return p.trustedWeight(s), float64(p.age(p.entry(s))) + 0.5
	}
	r := p.rival(s)
	if p.livesByWrites(r.entry) {
		r.weight *= offTheScale
	}
	return r.weight * max(float64(r.frequency), 0.75), float64(p.age(r.entry)) + 10
}
