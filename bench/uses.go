package main

import (
	"math/rand/v2"
	"time"
)

// A use is a way of using a cache that no trace or pattern has. bench/README.md
// describes each.
type use struct {
	name string
	step func(s *service, i int)
}

// Keys of different kinds are kept apart by these.
const (
	popular uint64 = iota << 40
	written
	absent
)

var uses = []use{
	{"late-fills", func(s *service, i int) {
		if key := s.zipf(); !s.read(key) {
			s.waiting = append(s.waiting, key)
		}
		if s.every(0.2, i) {
			s.fillWaiting()
		}
	}},
	{"stampedes", func(s *service, i int) {
		key := s.zipf()
		if s.read(key) {
			return
		}
		for range 30 * (i % 10 / 9) {
			s.cache.get(key)
		}
		s.write(key)
	}},
	{"unread-bursts", func(s *service, i int) {
		if s.fill(s.zipf()); s.every(10, i) {
			s.each(2, func(j int) { s.write(nth(i + j)) })
		}
	}},
	{"batches", func(s *service, i int) {
		if s.fill(s.zipf()); s.every(5, i) {
			s.each(0.5, func(j int) { s.write(nth(i + j)) })
			s.each(0.5, func(j int) { s.read(nth(i + j)) })
		}
	}},
	{"short-and-long-ttls", func(s *service, i int) {
		s.fill(s.zipf())
		s.cache.set(nth(i), time.Duration(s.of(0.3))*stepTime)
		s.read(nth(i - s.random.IntN(s.of(0.3))))
	}},
	{"warm-up-then-reads", func(s *service, i int) {
		if i == 0 {
			s.each(3, func(j int) { s.write(uint64(s.of(3) - 1 - j)) })
		}
		s.read(s.zipf())
	}},
	{"warm-up-then-fills", func(s *service, i int) {
		if i == s.of(uncountedSteps) {
			s.each(3, func(int) { s.write(s.random.Uint64N(uint64(s.of(10)))) })
		}
		if i >= s.of(uncountedSteps) {
			s.fill(s.zipf())
		}
	}},
	{"reloads", func(s *service, i int) {
		if s.every(10, i) {
			for _, key := range s.random.Perm(s.of(3)) {
				s.write(uint64(key))
			}
		}
		s.read(s.zipf() % uint64(s.of(3)))
	}},
	{"heartbeats", func(s *service, i int) {
		client, round := i%s.of(0.3), i/s.of(0.3)
		key := nth(client + (round+client)/50*s.of(0.3))
		s.count(s.cache.peek(key))
		s.write(key)
		if key := s.zipf(); !s.cache.get(key) {
			s.write(key)
		}
	}},
	{"long-hand-off", func(s *service, i int) {
		s.write(nth(i))
		s.read(nth(i - s.of(0.7)))
	}},
	{"polling", func(s *service, i int) {
		for ahead := 1; ahead <= 4; ahead++ {
			s.cache.get(nth(i + ahead*s.of(0.05)))
		}
		s.write(nth(i))
		s.read(nth(i - s.of(0.1)))
		s.fill(s.zipf())
	}},
	{"rare-retries", func(s *service, i int) {
		if !s.cache.get(nth(i)) {
			s.write(nth(i))
		}
		if i%50 == 0 {
			s.fill(nth(i - s.random.IntN(s.of(0.8))))
		}
	}},
	{"rate-limits", func(s *service, i int) { s.fill(s.zipf() + uint64(i/s.of(2)*s.of(10))) }},
	{"probes", func(s *service, i int) {
		s.write(nth(i))
		s.read(nth(i - int(s.random.ExpFloat64()*float64(s.of(0.15)))))
		for range 20 {
			s.cache.get(absent + s.random.Uint64N(1<<40))
		}
	}},
	{"day-and-night", func(s *service, i int) {
		if i/s.of(20)%2 == 0 {
			s.fill(s.zipf())
		} else {
			s.write(nth(i))
			s.read(nth(i - s.of(0.3)))
		}
	}},
}

// A use runs for so many steps for each entry of the limit, and the first are not counted.
const (
	allSteps, uncountedSteps = 100, 20
	stepTime                 = 10 * time.Millisecond
)

// run returns the counted reads.
func (u use) run(c timedCache, limit int) tally {
	defer c.close()
	s := service{cache: c, limit: limit, random: rand.New(rand.NewPCG(1, 1))}
	s.ranks = zipfRanks(s.of(10), s.of(allSteps))
	for i := range s.of(allSteps) {
		if i == s.of(uncountedSteps) {
			s.tally = tally{}
		}
		c.advance(stepTime)
		u.step(&s, i)
	}
	return s.tally
}

// service makes a use's calls, and counts its reads.
type service struct {
	tally
	cache   timedCache
	limit   int
	random  *rand.Rand
	ranks   []uint64 // drawn ahead, one for each step
	waiting []uint64 // missed, and yet to be filled
}

func nth(i int) uint64 { return written + 1<<32 + uint64(i) }

func (s *service) of(limits float64) int { return max(int(limits*float64(s.limit)), 1) }

func (s *service) every(limits float64, i int) bool { return i%s.of(limits) == 0 }

func (s *service) each(limits float64, do func(j int)) {
	for j := range s.of(limits) {
		do(j)
	}
}

func (s *service) zipf() uint64 {
	rank := s.ranks[0]
	s.ranks = s.ranks[1:]
	return popular + rank
}

func (s *service) count(hit bool) bool {
	s.addRead(hit)
	return hit
}

func (s *service) read(key uint64) (hit bool) { return s.count(s.cache.get(key)) }

func (s *service) write(key uint64) { s.cache.set(key, 24*time.Hour) }

func (s *service) fill(key uint64) {
	if !s.read(key) {
		s.write(key)
	}
}

func (s *service) fillWaiting() {
	for _, key := range s.waiting {
		s.write(key)
	}
	s.waiting = s.waiting[:0]
}
