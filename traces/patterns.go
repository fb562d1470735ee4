package traces

import (
	"fmt"
	"io"
	"strings"
)

// A pattern's steps, and those of its warm-up, for each entry of capacity.
const (
	patternLength = 200
	patternWarmUp = 40
)

// patterns is written in multiples of the cache's capacity. Each function returns one step.
var patterns = []struct {
	name  string
	build func(s *service) func()
}{
	{"hand-off-near", func(s *service) func() { return func() { s.handOff(0.03) } }},
	{"hand-off-far", func(s *service) func() { return func() { s.handOff(0.3) } }},
	{"hand-off-and-zipf", func(s *service) func() {
		popular := apart(s.zipf(), 1)
		return func() {
			s.handOff(0.15)
			s.fill(popular())
			s.fill(popular())
		}
	}},
	{"one-time-codes", func(s *service) func() {
		return func() {
			s.write(s.step)
			if lag := s.of(0.3); s.random.IntN(2) == 0 && s.step >= lag {
				s.read(s.step - lag)
				s.delete(s.step - lag)
			}
		}
	}},
	{"sessions", func(s *service) func() {
		return func() {
			s.write(s.step)
			for range 4 {
				s.readAged(uint64(s.random.ExpFloat64() * float64(s.of(0.15))))
			}
		}
	}},
	{"change-feed", func(s *service) func() { return s.feed(s.zipf()) }},
	{"moving-feed", func(s *service) func() {
		rank := s.zipf()
		return s.feed(func() uint64 { return (rank() + s.step/s.of(40)*s.of(3)) % s.of(10) })
	}},
	{"unread-writes", func(s *service) func() {
		popular, unread := s.zipf(), apart(s.zipf(), 1)
		return func() {
			s.write(unread())
			s.write(unread())
			s.fill(popular())
		}
	}},
	{"delete-on-write", func(s *service) func() {
		popular := s.zipf()
		return func() {
			if s.fill(popular()); s.step%10 == 9 {
				s.delete(popular())
			}
		}
	}},
	{"absent-keys", func(s *service) func() {
		popular, absent, unheardOf := s.zipf(), apart(s.zipf(), 1), apart(fresh(), 2)
		return func() {
			s.fill(popular())
			s.ask(Request{Key: absent(), NoFill: true, Uncounted: true})
			s.ask(Request{Key: unheardOf(), NoFill: true, Uncounted: true})
		}
	}},
}

// Patterns returns the names that [Pattern] accepts.
func Patterns() []string {
	names := make([]string, len(patterns))
	for i, p := range patterns {
		names[i] = p.name
	}
	return names
}

// Pattern generates the calls of a service that does more than fill its misses: it writes, deletes,
// or reads without filling. It is scaled to a cache of the given number of entries, with 200 steps
// for each. The reads of the first 40 are a warm-up, and are marked [Request.Uncounted]. The same
// seed repeats the requests.
func Pattern(name string, capacity int, seed uint64) (*Reader, error) {
	if err := checkRange("the capacity", int64(capacity), 1, maxShapeCapacity); err != nil {
		return nil, err
	}
	for _, p := range patterns {
		if p.name == name {
			s := &service{scale: scale{capacity, newRandom(seed)}}
			return s.reader(name, p.build(s)), nil
		}
	}
	return nil, fmt.Errorf("unknown pattern %q; the patterns are %s", name, strings.Join(Patterns(), ", "))
}

// service collects the requests of a pattern's steps.
type service struct {
	scale
	step  uint64
	asked []Request // and not yet read
}

func (s *service) reader(name string, takeStep func()) *Reader {
	steps := s.of(patternLength)
	r := &Reader{info: Info{Name: name, Writes: true, SampleRate: 1}, total: int64(steps)}
	r.current = &source{name: name, decode: func(batch []Request) (int, error) {
		for ; len(s.asked) < len(batch) && s.step < steps; s.step++ {
			takeStep()
		}
		r.done.Store(int64(s.step))
		n := copy(batch, s.asked)
		if s.asked = append(s.asked[:0], s.asked[n:]...); n == 0 {
			return 0, io.EOF
		}
		return n, nil
	}}
	return r
}

func (s *service) ask(r Request) {
	r.Uncounted = r.Uncounted || r.Op == Get && s.step < patternWarmUp*uint64(s.capacity)
	s.asked = append(s.asked, r)
}

func (s *service) read(key uint64)   { s.ask(Request{Key: key, NoFill: true}) }
func (s *service) fill(key uint64)   { s.ask(Request{Key: key}) }
func (s *service) write(key uint64)  { s.ask(Request{Key: key, Op: Set}) }
func (s *service) delete(key uint64) { s.ask(Request{Key: key, Op: Delete}) }

// readAged reads the key of an earlier step, if there was one so long ago.
func (s *service) readAged(age uint64) {
	if age <= s.step {
		s.read(s.step - age)
	}
}

func (s *service) handOff(lag float64) {
	s.write(s.step)
	s.readAged(s.of(lag))
}

// feed writes keys whatever their popularity, while readers ask for the wanted ones.
func (s *service) feed(wanted sequence) func() {
	changed := s.uniform(10)
	return func() {
		s.write(changed())
		s.read(wanted())
		s.read(wanted())
	}
}

// apart moves keys to a range of their own.
func apart(keys sequence, n uint64) sequence {
	return func() uint64 { return n*maxKeys + keys() }
}
