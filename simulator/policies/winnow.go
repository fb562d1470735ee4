package policies

import (
	"github.com/winnow/winnow/policy"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/hash"
	"github.com/winnow/winnow/traces"
)

// The three policies here are settings of package policy, the code that the cache itself runs.

// steps are the parts of Winnow that can be switched off.
var steps = []struct {
	step          policy.Steps
	name, summary string
}{
	{policy.SkipHits, "skip-hits", "record one hit of an entry in each epoch"},
	{policy.Bursts, "bursts", "count hits that come close together as one"},
	{policy.NearMisses, "near-misses", "nudge the window when a key that has just left is missed"},
	{policy.Recency, "recency", "let the time of last use settle close calls at the gate"},
	{policy.FarMisses, "far-misses", "widen the window to catch keys that return after a delay"},
	{policy.SecondLook, "second-look", "take the weaker of two victims, and move on from one worth keeping"},
	{policy.CostAware, "cost-aware", "compare entries by what they save for their size"},
}

// The least share is not zero, which policy.Options takes to mean its default.
const leastShare = 0.0001

func windowParam(summary string) simulator.Param {
	return simulator.Param{Name: "window", Summary: summary, Value: 0.01, Min: leastShare, Max: 1}
}

func protectedParam() simulator.Param {
	return simulator.Param{
		Name: "protected", Summary: "the protected segment's share of the main space", Value: 0.8, Min: leastShare, Max: 1,
	}
}

func defineWinnow() simulator.Definition {
	params := []simulator.Param{windowParam("the window's share of the capacity at the start"), protectedParam()}
	for _, s := range steps {
		params = append(params, simulator.Param{Name: s.name, Summary: s.summary, Value: 1, Switch: true})
	}
	params = append(params, simulator.Param{
		Name: "reads", Summary: "learn from reads alone; when off, a write counts as a miss or a hit", Value: 1, Switch: true,
	})
	return simulator.Definition{
		Name:    "winnow",
		Summary: "the cache's own policy: W-TinyLFU with a window that sizes itself",
		Params:  params,
		New: func(c *simulator.Cache) simulator.Policy {
			options := policy.Options{Window: c.Param("window")}
			for _, s := range steps {
				if c.Param(s.name) == 0 {
					options.Without |= s.step
				}
			}
			if c.Param("reads") == 0 {
				return newTinyLFU(c, options)
			}
			return &winnow{tinyLFU: newTinyLFU(c, options)}
		},
	}
}

func defineWTinyLFU() simulator.Definition {
	return simulator.Definition{
		Name:    "w-tinylfu",
		Summary: "tinylfu behind a fixed LRU window (Einziger, Friedman and Manes, 2017)",
		Params:  []simulator.Param{windowParam("the window's share of the capacity"), protectedParam()},
		New: func(c *simulator.Cache) simulator.Policy {
			return newTinyLFU(c, policy.Options{Window: c.Param("window"), Without: policy.Refinements})
		},
	}
}

func defineTinyLFU() simulator.Definition {
	return simulator.Definition{
		Name:    "tinylfu",
		Summary: "admits a key that is more frequent than the victim (Einziger and Friedman, 2014)",
		Params:  []simulator.Param{protectedParam()},
		New: func(c *simulator.Cache) simulator.Policy {
			return newTinyLFU(c, policy.Options{Without: policy.Refinements | policy.AdmissionWindow})
		},
	}
}

// tinyLFU plays the part of a cache that takes every new entry for a miss and every overwrite for a
// hit. It hashes keys, and skips the hits that the cache would skip.
type tinyLFU struct {
	cache     *simulator.Cache
	policy    *policy.Policy
	skipsHits bool
	stamps    bySlot[policy.Epoch] // of the last hit that was passed on
}

func newTinyLFU(c *simulator.Cache, options policy.Options) *tinyLFU {
	options.Capacity, options.Protected = c.Capacity(), c.Param("protected")
	p, err := policy.New(options)
	if err != nil {
		panic(err) // the parameters' bounds rule this out
	}
	return &tinyLFU{cache: c, policy: p, skipsHits: options.Without&policy.SkipHits == 0}
}

func (p *tinyLFU) hashOf(key uint64) uint32 { return uint32(hash.Seeded(key, p.cache.Seed())) }

func (p *tinyLFU) Add(s simulator.Slot) {
	p.stamps.set(s, 0)
	p.policy.Add(policy.Slot(s), p.hashOf(p.cache.Key(s)), p.cache.Size(s))
	p.makeRoom()
}

func (p *tinyLFU) Hit(s simulator.Slot) {
	if epoch := p.policy.Epoch(); !p.skipsHits || p.stamps[s] != epoch {
		p.stamps[s] = epoch
		p.policy.Hit(policy.Slot(s))
	}
}

func (p *tinyLFU) Update(s simulator.Slot) {
	p.policy.SetCost(policy.Slot(s), p.cache.Size(s))
	p.makeRoom()
}

func (p *tinyLFU) Remove(s simulator.Slot) { p.policy.Remove(policy.Slot(s)) }

func (p *tinyLFU) makeRoom() {
	for victim, ok := p.policy.Evict(); ok; victim, ok = p.policy.Evict() {
		p.cache.Evict(simulator.Slot(victim.Slot))
	}
}

// winnow plays the part of Winnow's own cache, which tells reads from writes.
type winnow struct {
	*tinyLFU
	writes bySlot[lastWrite] // only as far as the last slot whose value was not zero
}

// lastWrite is what the policy last heard of an entry's writes.
type lastWrite struct {
	overwritten policy.Epoch
	size, price int64 // each less 1, so that a trace without them leaves zeros
}

func (p *winnow) Miss(key uint64) { p.policy.Miss(p.hashOf(key)) }

func (p *winnow) Add(s simulator.Slot) {
	p.stamps.set(s, 0)
	size, price := p.cache.Size(s), p.cache.Price(s)
	if size != 1 || price != 1 || int(s) < len(p.writes) {
		p.writes.set(s, lastWrite{size: size - 1, price: price - 1})
	}
	p.policy.Insert(policy.Slot(s), p.hashOf(p.cache.Key(s)), size, price)
	p.makeRoom()
}

func (p *winnow) Hit(s simulator.Slot) {
	if p.cache.Request().Op == traces.Get {
		p.tinyLFU.Hit(s)
	}
}

// Update skips an overwrite that keeps the size and the price, if the entry was already used in this epoch.
func (p *winnow) Update(s simulator.Slot) {
	size, price := p.cache.Size(s), p.cache.Price(s)
	now, last := lastWrite{p.policy.Epoch(), size - 1, price - 1}, lastWrite{}
	if int(s) < len(p.writes) {
		last = p.writes[s]
	}
	if p.skipsHits && last.size == now.size && last.price == now.price && (last.overwritten == now.overwritten || p.stamps[s] == now.overwritten) {
		return
	}
	p.writes.set(s, now)
	p.policy.Overwrite(policy.Slot(s))
	p.policy.Reprice(policy.Slot(s), size, price)
	p.makeRoom()
}
