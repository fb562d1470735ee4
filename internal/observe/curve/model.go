package curve

import (
	"math"
	"time"

	"github.com/winnow/winnow/internal/observe/fills"
)

const (
	// sampleEntries is about what the copy at the present limit holds. Time and
	// memory rise in proportion to it. On real traces the mean error was 0.5
	// points with this many, and 0.4 with four times as many.
	sampleEntries = 512
	// maxEntries bounds all copies together. Past it, the sample is thinned. Until they evict,
	// the five are equal, so it stops each just short of 1,024, where their arrays would double.
	maxEntries = 10*sampleEntries - 20
	thinning   = 0.8

	judgedKeys = 1 << 13
)

// model is the copies and what they share. One goroutine at a time uses it.
type model struct {
	Config
	filter *filter
	rate   float64
	copies [len(scales)]miniature
	misses [len(scales)]float64 // scaled up to all keys
	keys   map[uint32]places
	judge  *fills.Judge
}

// places has a key's slot in each copy, or zero where it is absent.
type places [len(scales)]uint16

func (m *model) init(config Config, f *filter) {
	m.Config, m.filter = config, f
	m.keys, m.judge = make(map[uint32]places), fills.New(judgedKeys)
	for i := range m.copies {
		m.copies[i] = newMiniature(m.LRU)
	}
	f.unsettleAll()
	m.setRate(m.highestRate())
}

func (m *model) highestRate() float64 {
	if m.ByCost {
		return 1
	}
	return min(float64(sampleEntries)/float64(m.Limit), 1)
}

func (m *model) resize(limit int64) {
	// Keys that join the sample start cold, so it widens only for a large step down.
	rate := m.rate
	if shrunk := float64(m.Limit) / float64(limit); shrunk > 2 {
		rate *= shrunk
	}
	m.Limit, m.misses = limit, [len(scales)]float64{}
	m.setRate(min(rate, m.highestRate()))
}

func (m *model) setRate(rate float64) {
	sampled := uint64(max(rate*(1<<32), 1))
	m.rate = float64(sampled) / (1 << 32)
	m.filter.highest.Store(uint32(sampled - 1))
	if m.Resampled != nil {
		m.Resampled()
	}
	m.forgetFrom(sampled)
	for i, scale := range scales {
		m.copies[i].resize(scaled(m.Limit, scale*m.rate))
		m.evict(i)
	}
}

// forgetFrom removes the keys with this hash or a higher one.
func (m *model) forgetFrom(lowest uint64) {
	for hash := range m.keys {
		if uint64(hash) >= lowest {
			m.forget(hash)
		}
	}
}

func (m *model) forget(hash uint32) {
	for i, slot := range m.keys[hash] {
		if slot != 0 {
			m.copies[i].remove(slot)
		}
	}
	delete(m.keys, hash)
	m.filter.unsettle(hash)
}

func (m *model) apply(e Event) {
	if !m.filter.Samples(e.Hash) {
		return
	}
	if e.Deadline != Never && !m.filter.Timed() {
		m.filter.timed.Store(true)
	}
	if e.Op == Delete {
		m.judge.Delete(uint64(e.Hash))
		m.forget(e.Hash)
		return
	}
	before, epochs := m.keys[e.Hash], m.epochs()
	var at places
	if e.Op == Write {
		at = m.write(e, before)
	} else {
		at = m.read(e, before)
	}
	if at != before {
		m.place(e.Hash, at)
	}
	if at != before || e.Op == Write {
		for i := range m.copies {
			m.sweep(i, e.Now)
			m.evict(i)
		}
		m.keepInBounds()
	}
	if epochs != m.epochs() {
		m.filter.unsettleAll()
	}
}

func (m *model) epochs() (sum int) {
	for i := range m.copies {
		sum += int(m.copies[i].policy.Epoch())
	}
	return sum
}

// read fills a copy that misses if the cache hit, and the service would have filled
// it. If the cache missed too, the copy waits for the same fill, which tells the
// cost and may never come.
func (m *model) read(e Event, at places) places {
	var fill expiry
	filled := false
	if key := uint64(e.Hash); e.Op == Hit {
		m.judge.Hit(key)
		fill, filled = m.refill(e, at), e.Loading || m.judge.WouldFill(key)
	} else {
		m.judge.Miss(key, e.Loading)
	}
	settled := !m.LRU // there, every hit changes the order
	for i, slot := range at {
		c := &m.copies[i]
		slid := m.Sliding && e.Op == Hit
		if slot != 0 && (slid || !c.expired(slot, e.Now)) {
			c.hit(slot)
			if slid {
				c.setExpiry(slot, fill)
			}
			continue
		}
		settled = false
		m.misses[i] += 1 / m.rate
		if slot != 0 {
			c.remove(slot)
			at[i] = 0
		}
		if c.miss(e.Hash); filled {
			at[i] = c.add(e, fill)
		}
	}
	if settled {
		m.filter.settle(e.Hash)
	} else {
		m.filter.unsettle(e.Hash)
	}
	return at
}

// refill returns the expiry that an entry would get if it were loaded anew. A
// hit shows only what is left of its life, but a larger copy saw it written.
func (m *model) refill(e Event, at places) expiry {
	x := expiryOf(e)
	if e.Deadline == Never || m.Sliding {
		return x
	}
	for i, slot := range at {
		if slot != 0 {
			x.life = max(x.life, m.copies[i].expiry(slot).life)
		}
	}
	x.deadline = e.Now + min(x.life, math.MaxInt64-max(e.Now, 0))
	return x
}

// write spares a fill to the copies that hit, since they would not have seen it.
func (m *model) write(e Event, at places) places {
	fill := m.judge.Write(uint64(e.Hash))
	for i, slot := range at {
		switch c := &m.copies[i]; {
		case slot == 0:
			at[i] = c.add(e, expiryOf(e))
			m.filter.unsettle(e.Hash)
		case !fill || m.Sliding:
			c.overwrite(slot, e)
		}
	}
	return at
}

func (m *model) place(hash uint32, at places) {
	if at == (places{}) {
		delete(m.keys, hash)
	} else {
		m.keys[hash] = at
	}
}

// vacate notes that a key has left one copy.
func (m *model) vacate(i int, hash uint32) {
	at := m.keys[hash]
	at[i] = 0
	m.place(hash, at)
	m.filter.unsettle(hash)
}

func (m *model) evict(i int) {
	for hash, ok := m.copies[i].evict(); ok; hash, ok = m.copies[i].evict() {
		m.vacate(i, hash)
	}
}

func (m *model) sweep(i int, now time.Duration) {
	for range sweepSteps {
		if hash, ok := m.copies[i].sweep(now); ok {
			m.vacate(i, hash)
		}
	}
}

// keepInBounds thins the sample when the copies hold too many entries, and widens
// it when they are full with too few, as when entries have come to cost more.
func (m *model) keepInBounds() {
	entries := 0
	for i := range m.copies {
		entries += m.copies[i].policy.Len()
	}
	switch {
	case entries > maxEntries:
		m.setRate(m.rate * thinning)
	case entries < maxEntries/8 && m.rate < m.highestRate() && m.copies[len(scales)-1].full():
		m.setRate(min(4*m.rate, m.highestRate()))
	}
}
