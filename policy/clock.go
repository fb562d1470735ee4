package policy

import (
	"math"

	"github.com/winnow/winnow/window"
)

// Epoch is the policy's coarse time. It wraps around, and is never zero.
type Epoch uint16

const (
	epochsPerTurnover = 50 // a turnover is as many arrivals as there are entries
	burstEpochs       = 2  // uses closer together than this count once
	epochsPerCapacity = 4  // at least so many pass while the capacity's worth of cost arrives
	countsPerAging    = 20 // for each entry
)

// clock keeps time in arrivals, since it is new entries that push others out.
//
// Ages wrap around after 16,384 epochs, or 327 turnovers. An entry that was
// idle for so long then looks fresh, and ages again like any other.
type clock struct {
	now   uint16
	epoch Epoch

	untilTick, untilReview int    // arrivals
	counted                int64  // uses counted since the last aging
	arrived                uint64 // the cost of this epoch's arrivals

	// sinceAging is the epochs since each of the last agings, the latest first.
	// Four halvings bring any frequency to zero.
	sinceAging [4]int

	full bool // something was evicted in this turnover or the one before
	shed bool // something was evicted in this turnover
}

// Epoch returns the present epoch. A caller may stamp an entry with it on calling
// [Policy.Hit], and skip further calls while the stamp is current. A new entry has
// no stamp, for which zero can stand.
func (p *Policy) Epoch() Epoch { return p.epoch }

// Tick starts a new epoch. New entries do so by themselves; call it now and then
// during a spell without any, so that hits still tell entries apart.
func (p *Policy) Tick() {
	p.now++
	p.arrived = 0
	p.epoch = p.epoch%math.MaxUint16 + 1
	entries := max(p.length, 1)
	p.untilTick = (entries + epochsPerTurnover/2) / epochsPerTurnover

	for i, epochs := range p.sinceAging {
		p.sinceAging[i] = min(epochs+1, math.MaxUint16)
	}
	if p.counted >= countsPerAging*int64(entries) {
		p.halveFrequencies()
	}

	p.measure(entries)
	if p.untilReview <= 0 {
		p.untilReview = entries
		if p.full {
			p.sizer.Review()
		}
		p.full, p.shed = p.shed, false
		p.handOffs.age()
	}
	p.setLimits()
}

func (p *Policy) halveFrequencies() {
	p.sketch.Age()
	p.sinceAging = [...]int{0, p.sinceAging[0], p.sinceAging[1], p.sinceAging[2]}
	if p.has(Bursts) {
		p.counted = 0
	} else {
		p.counted /= 2 // as published: plain counts fill up sooner, and must age sooner
	}
}

// measure works out, once an epoch, the figures that need a division.
func (p *Policy) measure(entries int) {
	p.oneEntry = window.Whole / window.Share(entries)
	p.meanCost = p.cost / uint64(entries)
	p.sizer.Measure(entries, p.queues[inProbation].length)
	p.rewrites.forget(entries)
	p.horizon.startEpoch(p.now)
	if p.rewrites.writes > 0 || !p.weights.uniform() {
		p.horizon.measure(p.now, p.capacity)
	}
	if p.now%epochsPerVote == 0 {
		p.vote()
	}
	for i := range p.queues {
		p.queues[i].scored = 0
		for l := range p.queues[i].each {
			l.coldAge = int32(p.age(p.entry(l.Back()))+1) / 2
		}
	}
	if entries < p.sizedFor/2 {
		p.sizeTables(2 * entries) // in too large a history, records outlive their fields
	}
}

// countArrival also goes by cost. Where large entries follow many small ones, the capacity
// would otherwise be written many times over before the small ones grew old.
func (p *Policy) countArrival(cost uint64) {
	if p.untilTick <= 0 || p.arrived > p.capacity/epochsPerCapacity && p.has(CostAware) {
		p.Tick()
	}
	p.arrived += cost
	p.untilTick--
	p.untilReview--
	p.counted++
}

// age returns the epochs since an entry's last use.
func (c *clock) age(e *entry) int { return int((c.now - e.used) & timeMask) }

// frequency returns an entry's count, halved for each aging since its last use.
// So aging never has to visit the entries.
func (c *clock) frequency(e *entry) int {
	count, age := e.count(), c.age(e)
	for i := 0; i < len(c.sinceAging) && c.sinceAging[i] < age; i++ {
		count >>= 1
	}
	return count
}
