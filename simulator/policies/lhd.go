package policies

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"github.com/winnow/winnow/simulator"
)

func defineLHD() simulator.Definition {
	return simulator.Definition{
		Name:    "lhd",
		Summary: "evicts the entry that should bring the fewest hits for its room (Beckmann et al., 2018)",
		Params: []simulator.Param{
			{Name: "samples", Summary: "the entries compared for each eviction", Value: 32, Min: 1, Max: 1024},
			{Name: "explorers", Summary: "the capacity's share for entries that are kept to learn from", Value: 0.01, Max: 1},
			{Name: "first", Summary: "the uses before it first learns; each wait is twice the last, up to 2^20", Value: lhdInterval, Min: 1000, Max: lhdInterval},
		},
		New: func(c *simulator.Cache) simulator.Policy {
			first := int64(c.Param("first"))
			return &lhd{
				cache: c, source: rand.New(rand.NewPCG(c.Seed(), 0)), samples: int(c.Param("samples")),
				explorerRoom: share(c, "explorers"), interval: first, learnAt: first,
			}
		},
	}
}

const (
	lhdInterval = 1 << 20
	lhdDecay    = 0.9
	// Ages are coarsened to steps of about a hundredth of the number of entries.
	lhdStepsPerCache = 100
	lhdMaxAge        = 1<<14 - 1
	// Class 0 has the entries that were never hit. The others go by the age at the last hit: the
	// younger, the higher.
	lhdClasses = 16
	// lhdNewcomers are always among the candidates, so that a large, useless object soon leaves.
	lhdNewcomers = 8
	// One in lhdExplorerOdds becomes an explorer while there is room.
	lhdExplorerOdds = 32
)

// lhd is Least Hit Density. From the ages at which entries were hit or evicted, it learns each
// class's hit density by age: the chance of a hit, over the time that the entry is expected to stay.
// Time counts uses, and an entry's age starts anew at each.
type lhd struct {
	cache   *simulator.Cache
	source  *rand.Rand
	samples int

	residents    []lhdEntry
	index        bySlot[int32]
	newcomers    [lhdNewcomers]simulator.Slot
	added        int
	explorerRoom int64 // what is left of it

	classes                [lhdClasses]lhdClass
	shift                  int // coarsens ages
	now, learnAt, interval int64
}

type lhdEntry struct {
	usedAt   int64
	slot     simulator.Slot
	size     uint32
	class    uint8
	explorer bool
}

// lhdClass is indexed by age, and reaches as far as the oldest seen.
type lhdClass struct {
	ends    []lhdEnds
	density []float32 // nil until it has learned
}

type lhdEnds struct{ hits, evictions float64 }

func (p *lhd) Add(s simulator.Slot) {
	p.makeRoom()
	p.index.set(s, int32(len(p.residents)))
	p.residents = append(p.residents, lhdEntry{slot: s, size: uint32(p.cache.Size(s))})
	p.newcomers[p.added%lhdNewcomers] = s
	p.added++
	p.use(&p.residents[p.index[s]])
	// A step that is only twice too long or short stays, so that it does not swing.
	if shift := bits.Len(uint(len(p.residents) / lhdStepsPerCache)); max(shift-p.shift, p.shift-shift) > 1 {
		for i := range p.classes {
			p.classes[i].rescale(p.shift, shift)
		}
		p.shift = shift
	}
}

func (p *lhd) Hit(s simulator.Slot) {
	e := &p.residents[p.index[s]]
	p.end(e).hits++
	e.class = uint8(lhdClasses - 1 - bits.Len(uint(p.age(e))))
	p.use(e)
}

func (p *lhd) Remove(s simulator.Slot) {
	i, last := p.index[s], p.residents[len(p.residents)-1]
	p.end(&p.residents[i]).evictions++
	p.residents[i], p.index[last.slot] = last, i
	p.residents = p.residents[:len(p.residents)-1]
}

// use starts a new lifetime.
func (p *lhd) use(e *lhdEntry) {
	if e.usedAt = p.now; p.explorerRoom >= int64(e.size) && p.source.IntN(lhdExplorerOdds) == 0 {
		e.explorer, p.explorerRoom = true, p.explorerRoom-int64(e.size)
	}
	if p.now++; p.now == p.learnAt {
		p.learn()
	}
}

// end closes a lifetime, and returns the counts to add it to.
func (p *lhd) end(e *lhdEntry) *lhdEnds {
	if e.explorer {
		e.explorer, p.explorerRoom = false, p.explorerRoom+int64(e.size)
	}
	c, age := &p.classes[e.class], p.age(e)
	for len(c.ends) <= age {
		c.ends = append(c.ends, lhdEnds{})
	}
	return &c.ends[age]
}

func (p *lhd) age(e *lhdEntry) int { return int(min((p.now-e.usedAt)>>p.shift, lhdMaxAge)) }

func (p *lhd) makeRoom() {
	for p.cache.Overfull() {
		victim, least := simulator.None, float32(math.Inf(1))
		consider := func(e *lhdEntry) {
			if rank := p.rank(e); rank < least {
				victim, least = e.slot, rank
			}
		}
		for range p.samples {
			consider(&p.residents[p.source.IntN(len(p.residents))])
		}
		for _, s := range p.newcomers {
			if i := int(p.index[s]); i < len(p.residents) && p.residents[i].slot == s {
				consider(&p.residents[i])
			}
		}
		p.Remove(victim)
		p.cache.Evict(victim)
	}
}

func (p *lhd) rank(e *lhdEntry) float32 {
	var density float32
	switch c, age := &p.classes[e.class], p.age(e); {
	case age == lhdMaxAge:
		return -1
	case e.explorer:
		return math.MaxFloat32
	case c.density == nil: // a guess that favours recent and quick hits
		density = float32(e.class+1) / float32(age+1)
	case age < len(c.density):
		density = c.density[age]
	}
	return density / float32(max(e.size, 1))
}

func (p *lhd) learn() {
	p.interval = min(2*p.interval, lhdInterval)
	p.learnAt += p.interval
	for i := range p.classes {
		p.classes[i].learn()
	}
}

// rescale moves the counts to ages of another coarseness, evenly where those are finer.
func (c *lhdClass) rescale(from, to int) {
	if len(c.ends) == 0 {
		return
	}
	ends := make([]lhdEnds, min(len(c.ends)<<from>>to, lhdMaxAge)+1)
	for age, old := range c.ends {
		first := min(age<<from>>to, lhdMaxAge)
		parts := ends[first:min(first+1<<max(from-to, 0), len(ends))]
		for i := range parts {
			parts[i].hits += old.hits / float64(len(parts))
			parts[i].evictions += old.evictions / float64(len(parts))
		}
	}
	if c.ends = ends; c.density != nil {
		c.learn()
	}
}

// learn goes from old to young. Of the lifetimes that reach an age, hits end in a hit, and together
// they last another lifetime steps.
func (c *lhdClass) learn() {
	if len(c.ends) == 0 {
		return
	}
	c.density = make([]float32, len(c.ends))
	var hits, reached, lifetime float64
	for age := len(c.ends) - 1; age >= 0; age-- {
		ends := &c.ends[age]
		hits, reached = hits+ends.hits, reached+ends.hits+ends.evictions
		if lifetime += reached; lifetime > 0 {
			c.density[age] = float32(hits / lifetime)
		}
		ends.hits, ends.evictions = ends.hits*lhdDecay, ends.evictions*lhdDecay
	}
}
