package policy

import "github.com/winnow/winnow/window"

// trust is how far the policy goes by weight. Keeping light entries longer and heavy
// ones less long pays if keys are as likely to be read at any age. It only loses if
// all are read at one age and never after, as when one process hands them to another.
// So the policy keeps score against LRU, and flattens the weights while it is behind.
type trust struct {
	doubt int // from 0 to fullDoubt: weights count to the power of 1-doubt/fullDoubt

	// The prices of the hits that LRU would have missed, and of the misses that it
	// would have hit.
	won, lost float64
	// early is the running mean price of the entries that left sooner than under LRU.
	// The history has no room for each one's own.
	early float64
}

const (
	fullDoubt     = 16
	epochsPerVote = 8
	scoreKept     = 0.85 // at each vote, so that the score covers about a turnover
)

func (t *trust) leftEarly(price float64) { t.early += float64((price - t.early) / 64) }

// vote also widens the window while LRU is ahead. The window cannot be left to itself
// then: the light entries that find a way into the main space earn enough there to
// keep it narrow.
func (p *Policy) vote() {
	t := &p.trust
	if t.lost <= t.won {
		t.doubt = max(t.doubt-1, 0)
	} else if t.doubt = min(t.doubt+1, fullDoubt); p.has(FarMisses) {
		p.sizer.SetShare(min(p.sizer.Share()+window.Whole/8, window.Whole-narrowest))
	}
	t.won, t.lost = t.won*scoreKept, t.lost*scoreKept
}

func (p *Policy) trustedWeight(s Slot, e *entry) float64 {
	w := p.weights.of(s).pow(fullDoubt - p.trust.doubt)
	if p.seemsDead(e) {
		return w / offTheScale
	}
	return w
}

// seemsDead keeps light entries from holding off heavy writes for as long as no miss tells
// against them. An entry gets twice the time that LRU would give it, and eight times that
// for each read. One that has been read gets any time while the weights are ahead of LRU.
func (p *Policy) seemsDead(e *entry) bool {
	t := &p.trust
	return p.age(e)>>(1+3*e.count()) > p.horizon.epochs && (e.count() == 0 || t.won <= t.lost+t.early)
}

// priceOf returns the price of missing a slot, in the weights' own unit.
func (p *Policy) priceOf(s Slot) float64 {
	// The conversion forbids a fused multiply-add, so all processors agree.
	return float64(float64(p.weights.of(s)) * float64(max(p.costOf(s), 1)))
}
