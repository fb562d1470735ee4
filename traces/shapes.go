package traces

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
)

const (
	// shapeLength is a shape's number of requests for each entry of capacity.
	shapeLength      = 400
	maxShapeCapacity = 1 << 30
)

// shapes is written in multiples of the cache's capacity.
var shapes = []struct {
	name  string
	build func(s scale) sequence
}{
	{"zipf", scale.zipf},
	{"zipf-swap", func(s scale) sequence { return shifting(s.zipf(), s.of(40), s.of(10)) }},
	{"hot-swap", func(s scale) sequence { return shifting(s.uniform(0.8), s.of(20), s.of(0.8)) }},
	{"loop-swap", func(s scale) sequence { return shifting(loop(s.of(1.4)), s.of(60), s.of(1.4)) }},
	{"drift", func(s scale) sequence { return shifting(s.uniform(0.7), 20, 1) }},
	{"scan", func(s scale) sequence { return scan(s.of(0.5), s.of(25), s.of(5)) }},
	{"loop-and-zipf", func(s scale) sequence {
		return takeTurns(turn{loop(s.of(1.2)), 1}, turn{s.zipf(), 1})
	}},
	{"pairs", func(s scale) sequence { return pairs(s.of(0.35)) }},
	{"pairs-and-zipf", func(s scale) sequence {
		return takeTurns(turn{pairs(s.of(0.2)), 2}, turn{s.zipf(), 3})
	}},
	{"pairs-and-hot", func(s scale) sequence {
		return takeTurns(turn{pairs(s.of(0.06)), 2}, turn{s.uniform(0.35), 6}, turn{fresh(), 2})
	}},
	{"pairs-then-zipf", func(s scale) sequence {
		return takeTurns(turn{pairs(s.of(0.35)), s.of(100)}, turn{s.zipf(), s.of(100)})
	}},
	{"pairs-then-loop", func(s scale) sequence {
		return takeTurns(turn{pairs(s.of(0.35)), s.of(100)}, turn{loop(s.of(1.6)), s.of(100)})
	}},
}

// Shapes returns the names that [Shape] accepts.
func Shapes() []string {
	names := make([]string, len(shapes))
	for i, s := range shapes {
		names[i] = s.name
	}
	return names
}

// Shape generates one of the workloads that are hard on adaptive caches, scaled to a cache of the
// given number of entries. It has 400 requests for each entry, and the same seed repeats them.
func Shape(name string, capacity int, seed uint64) (*Reader, error) {
	if err := checkRange("the capacity", int64(capacity), 1, maxShapeCapacity); err != nil {
		return nil, err
	}
	for _, s := range shapes {
		if s.name == name {
			return generate(name, shapeLength*int64(capacity), s.build(scale{capacity, newRandom(seed)})), nil
		}
	}
	return nil, fmt.Errorf("unknown shape %q; the shapes are %s", name, strings.Join(Shapes(), ", "))
}

type scale struct {
	capacity int
	random   *rand.Rand
}

func (s scale) of(multiple float64) uint64 {
	return max(1, uint64(math.Round(multiple*float64(s.capacity))))
}

func (s scale) zipf() sequence { return zipf(s.random, s.of(10), 0.99) }

func (s scale) uniform(multiple float64) sequence { return uniform(s.random, s.of(multiple)) }
