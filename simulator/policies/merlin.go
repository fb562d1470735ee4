package policies

import (
	"math"

	"github.com/winnow/winnow/simulator"
)

func defineMerlin() simulator.Definition {
	return simulator.Definition{
		Name:    "merlin",
		Summary: "three FIFOs that keep what is hot now or was popular before (Li et al., 2026)",
		Params: []simulator.Param{
			{Name: "filter", Summary: "the filter queue's share of the capacity", Value: 0.1, Max: 1},
			{Name: "staging", Summary: "the staging queue's share of the capacity", Value: 0.05, Max: 1},
			{Name: "ghost", Summary: "the keys remembered, relative to the capacity", Value: 1, Max: 10},
			{Name: "epochs", Summary: "the epochs after which popularity is halved", Value: 16, Min: 1, Max: 1000},
		},
		New: func(c *simulator.Cache) simulator.Policy {
			limitF, limitS := max(share(c, "filter"), 1), max(share(c, "staging"), 1)
			return &merlin{
				cache: c, filter: c.NewQueue(), core: c.NewQueue(), staging: c.NewQueue(), ghost: simulator.NewGhosts[hotness](),
				limitF: limitF, limitC: c.Capacity() - limitF - limitS, limitG: share(c, "ghost"),
				popularity: map[uint64]uint8{}, epochs: int(c.Param("epochs")), threshold: 2,
			}
		},
	}
}

// hotness counts an object's recent hits.
type hotness uint8

const maxHotness hotness = 7

// merlin has the queues, counts and hotness threshold of its paper. In these rules it follows the
// authors' simulator, which departs from the paper's Figure 9 and has several points more hits:
//
//   - An empty cache fills its core first.
//   - An object is popular if it is more so than the one next to leave the staging queue. If it is
//     not also hot, it takes that one's place there.
//   - Every object leaves the core through the staging queue, and goes back for one count of hotness.
//   - An object that moves from the filter to the core starts cold.
//
// Popularity is counted exactly, where the authors have a sketch.
type merlin struct {
	cache                  *simulator.Cache
	filter, core, staging  *simulator.Queue
	ghost                  *simulator.Ghosts[hotness] // a staged object may keep its ghost
	limitF, limitC, limitG int64

	hotness   bySlot[hotness]
	hotDist   [maxHotness + 1]int // the objects and ghosts with each count
	threshold hotness

	popularity               map[uint64]uint8
	evictions, epoch, epochs int
}

func (p *merlin) Add(s simulator.Slot) {
	key, heat := p.cache.Key(s), hotness(0)
	g := p.ghost.Find(key)
	if g != nil {
		p.heat(g, *g+1)
		heat = *g
	}
	remembered, hot := g != nil, heat >= p.threshold
	p.makeRoom(p.cache.Size(s))

	p.hotness.set(s, 0)
	switch {
	case p.filter.Len()+p.staging.Len() == 0:
		p.core.PushFront(s)
	case hot:
		p.heat(&p.hotness[s], heat)
		p.toCore(s)
	case remembered:
		p.recordPop(s)
		p.staging.PushFront(s)
	default:
		p.filter.PushFront(s)
	}
}

func (p *merlin) Hit(s simulator.Slot)    { p.heat(&p.hotness[s], p.hotness[s]+1) }
func (p *merlin) Update(simulator.Slot)   { p.makeRoom(0) }
func (p *merlin) Remove(s simulator.Slot) { p.heat(&p.hotness[s], 0) }

func (p *merlin) makeRoom(newcomer int64) {
	for p.cache.Overfull() {
		p.progressEpoch()
		p.adjustThreshold()
		if p.filter.Len() > 0 && (p.filter.Size()+newcomer > p.limitF || p.core.Len()+p.staging.Len() == 0) {
			p.evictFilter()
		} else {
			p.evictStaging()
		}
		for p.ghost.Size() > p.limitG {
			oldest, _ := p.ghost.Oldest()
			p.heat(&oldest, 0)
			p.ghost.RemoveOldest()
		}
	}
}

func (p *merlin) evictFilter() {
	for s := p.filter.Back(); s != simulator.None; s = p.filter.Back() {
		if p.hotness[s] >= p.threshold {
			p.heat(&p.hotness[s], 0)
			p.recordPop(s)
			p.core.PushFront(s)
			continue
		}
		if p.stageIfPopular(s) {
			s = p.staging.Back()
		} else {
			p.remember(s)
		}
		p.cache.Evict(s)
		return
	}
}

func (p *merlin) evictStaging() {
	for {
		for p.core.Len() > 0 && (p.core.Size() > p.limitC || p.staging.Len() == 0) {
			p.staging.PushFront(p.core.Back())
		}
		for s := p.staging.Back(); s != simulator.None; s = p.staging.Back() {
			if p.hotness[s] == 0 {
				p.stageIfPopular(p.filter.Back())
				p.cache.Evict(s)
				return
			}
			p.heat(&p.hotness[s], p.hotness[s]-1)
			p.recordPop(s)
			p.toCore(s)
		}
	}
}

// stageIfPopular moves an object from the filter, if the next to leave staging is cold and rarer.
func (p *merlin) stageIfPopular(s simulator.Slot) bool {
	rival := p.staging.Back()
	if s == simulator.None || rival == simulator.None || p.hotness[rival] > 0 ||
		p.popularity[p.cache.Key(s)] <= p.popularity[p.cache.Key(rival)] {
		return false
	}
	p.remember(s)
	p.staging.PushFront(s)
	return true
}

// remember hands the hotness of an object that leaves the filter to its ghost.
func (p *merlin) remember(s simulator.Slot) {
	p.recordPop(s)
	p.forget(s)
	p.ghost.Add(p.cache.Key(s), p.cache.Size(s), p.hotness[s])
	p.hotness[s] = 0
}

func (p *merlin) forget(s simulator.Slot) {
	if heat, ok := p.ghost.Remove(p.cache.Key(s)); ok {
		p.heat(&heat, 0)
	}
}

func (p *merlin) toCore(s simulator.Slot) {
	p.forget(s)
	p.core.PushFront(s)
}

// heat changes a count, and the distribution with it. Nothing reads the number of those at zero.
func (p *merlin) heat(count *hotness, to hotness) {
	p.hotDist[*count]--
	*count = min(to, maxHotness)
	p.hotDist[*count]++
}

// adjustThreshold picks the least hotness that leaves no more hot objects than the core holds.
func (p *merlin) adjustThreshold() {
	hot := 0
	for p.threshold = maxHotness + 1; p.threshold > 1; p.threshold-- {
		if hot += p.hotDist[p.threshold-1]; hot > p.core.Len() {
			return
		}
	}
}

func (p *merlin) recordPop(s simulator.Slot) {
	if key := p.cache.Key(s); p.popularity[key] < math.MaxUint8 {
		p.popularity[key]++
	}
}

// progressEpoch counts an eviction. An epoch has as many as the cache has objects.
func (p *merlin) progressEpoch() {
	if p.evictions++; p.evictions < p.filter.Len()+p.core.Len()+p.staging.Len() {
		return
	}
	if p.evictions, p.epoch = 0, p.epoch+1; p.epoch%p.epochs != 0 {
		return
	}
	for key, count := range p.popularity {
		if p.popularity[key] = count / 2; count < 2 {
			delete(p.popularity, key)
		}
	}
}
