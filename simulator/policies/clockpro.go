package policies

import "github.com/winnow/winnow/simulator"

func defineClockPro() simulator.Definition {
	return simulator.Definition{
		Name:    "clock-pro",
		Summary: "LIRS on a clock, with a cold share that adapts (Jiang, Chen and Zhang, 2005)",
		New: func(c *simulator.Cache) simulator.Policy {
			minCold := max(c.Capacity()/100, 1)
			return &clockPro{
				cache: c, hot: c.NewQueue(), cold: c.NewQueue(), ghosts: simulator.NewGhosts[int64](),
				coldTarget: minCold, minCold: minCold,
			}
		},
	}
}

// clockPro splits the paper's one clock into a list for each kind of page, so that no hand has to
// step over pages that are not its own. The back of each list is a hand, and a page's place says
// where it would be on the one clock.
type clockPro struct {
	cache      *simulator.Cache
	hot, cold  *simulator.Queue
	ghosts     *simulator.Ghosts[int64] // non-resident cold pages, with their places
	pages      bySlot[clockProPage]
	head       int64 // the latest place
	coldTarget int64 // the paper's mc
	minCold    int64
}

type clockProPage struct {
	place      int64
	referenced bool
	tested     bool // it began a test period, which lasts until the hot hand passes its place
}

func (p *clockPro) Add(s simulator.Slot) {
	place, inTest := p.ghosts.Remove(p.cache.Key(s))
	filling := !p.cache.Overfull() && p.hot.Size()+p.cache.Size(s) <= p.maxHot()
	p.runColdHand()
	switch {
	case inTest:
		p.promote(s, place)
	case filling:
		p.moveToHead(p.hot, s, false)
	default:
		p.moveToHead(p.cold, s, true)
	}
}

func (p *clockPro) Hit(s simulator.Slot)  { p.pages[s].referenced = true }
func (p *clockPro) Update(simulator.Slot) { p.runColdHand() }
func (p *clockPro) Remove(simulator.Slot) {}

func (p *clockPro) moveToHead(list *simulator.Queue, s simulator.Slot, tested bool) {
	p.head++
	p.pages.set(s, clockProPage{place: p.head, tested: tested})
	list.PushFront(s)
}

func (p *clockPro) maxHot() int64 { return p.cache.Capacity() - p.coldTarget }

func (p *clockPro) adapt(by int64) {
	p.coldTarget = max(min(p.coldTarget+by, p.cache.Capacity()-p.minCold), p.minCold)
}

func (p *clockPro) aheadOfHotHand(place int64) bool {
	return p.hot.Len() == 0 || place > p.pages[p.hot.Back()].place
}

// promote rewards a page that was used within the test period that began at place. As in the authors'
// code, it starts another test instead if the hot hand gets there before it has made room.
func (p *clockPro) promote(s simulator.Slot, place int64) {
	size := p.cache.Size(s)
	p.adapt(size)
	for p.hot.Size()+size > p.maxHot() {
		if p.hot.Len() == 0 || !p.aheadOfHotHand(place) {
			p.moveToHead(p.cold, s, true)
			return
		}
		p.runHotHand()
	}
	p.moveToHead(p.hot, s, false)
}

func (p *clockPro) runColdHand() {
	for p.cache.Overfull() {
		if p.cold.Len() == 0 {
			p.runHotHand()
			continue
		}
		s := p.cold.Back()
		page := p.pages[s]
		inTest := page.tested && p.aheadOfHotHand(page.place)
		switch {
		case page.referenced && inTest:
			p.promote(s, page.place)
			continue
		case page.referenced:
			p.moveToHead(p.cold, s, true)
			continue
		case inTest:
			p.ghosts.Add(p.cache.Key(s), p.cache.Size(s), page.place)
			p.runTestHand()
		case page.tested:
			p.adapt(-p.cache.Size(s))
		}
		p.cache.Evict(s)
	}
}

func (p *clockPro) runHotHand() {
	if s := p.hot.Back(); p.pages[s].referenced {
		p.moveToHead(p.hot, s, false)
	} else {
		p.moveToHead(p.cold, s, false)
	}
	p.runTestHand()
}

// runTestHand ends the test periods of ghosts that the hot hand has passed, or that are too many.
func (p *clockPro) runTestHand() {
	for {
		place, ok := p.ghosts.Oldest()
		if !ok || p.aheadOfHotHand(place) && p.ghosts.Size() <= p.cache.Capacity() {
			return
		}
		p.adapt(-p.ghosts.RemoveOldest())
	}
}
