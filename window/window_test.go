package window_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/window"
)

const entries = 1024

// newSizer starts with 256 entries in the window and 128 in probation.
func newSizer(rules window.Rules) *window.Sizer {
	s := window.New(window.Whole/4, rules)
	s.Measure(entries, 128)
	return s
}

func size(s *window.Sizer) int { return int(s.Share().Of(entries)) }

func repeat(n int, f func()) {
	for range n {
		f()
	}
}

func TestShareOfTheLargestNumber(t *testing.T) {
	assert.Equal(t, uint64(math.MaxUint64), window.Whole.Of(math.MaxUint64))
	assert.Equal(t, uint64(math.MaxUint64/2), (window.Whole / 2).Of(math.MaxUint64))
}

func TestNudges(t *testing.T) {
	for name, c := range map[string]struct {
		event func(*window.Sizer)
		want  int
	}{
		"refused, near":     {func(s *window.Sizer) { s.RefusedMiss(0) }, 296},
		"refused, far":      {func(s *window.Sizer) { s.RefusedMiss(window.Whole / 10) }, 256},
		"refused, very far": {func(s *window.Sizer) { s.RefusedMiss(7 * window.Whole) }, 256},
		"evicted, near":     {func(s *window.Sizer) { s.EvictedMiss(0) }, 236},
		"evicted, far":      {func(s *window.Sizer) { s.EvictedMiss(window.Whole / 10) }, 256},
		"probation, cold":   {func(s *window.Sizer) { s.ProbationHit(true) }, 250},
		"probation, warm":   {func(s *window.Sizer) { s.ProbationHit(false) }, 256},
	} {
		on, off := newSizer(window.Nudge), newSizer(window.Jump)
		repeat(10, func() { c.event(on); c.event(off) })
		assert.Equal(t, c.want, size(on), name)
		assert.Equal(t, 256, size(off), name)
	}
}

func TestNeitherSideVanishes(t *testing.T) {
	s := newSizer(window.Nudge)
	repeat(entries, func() { s.RefusedMiss(0) })
	assert.Equal(t, 1013, size(s))
	repeat(entries, func() { s.EvictedMiss(0) })
	assert.Equal(t, 2, size(s))
}

func TestJumps(t *testing.T) {
	for name, c := range map[string]struct {
		returns, mainHits, coldWindowHits int
		distance                          window.Share
		want                              int
	}{
		"halfway to the returning keys":      {1000, 0, 0, window.Whole * 48 / 100, 511},
		"not for a few":                      {20, 0, 0, window.Whole * 48 / 100, 256},
		"not past the whole cache":           {1000, 0, 0, window.Whole * 9 / 10, 256},
		"not if the main space earns more":   {1000, 2000, 500, window.Whole * 48 / 100, 256},
		"back if the window's end lies idle": {0, 2000, 0, 0, 192},
	} {
		on, off := newSizer(window.Jump), newSizer(0)
		for _, s := range []*window.Sizer{on, off} {
			repeat(c.returns, func() { s.RefusedMiss(c.distance) })
			repeat(c.mainHits, func() { s.MainHit(); s.ProbationHit(false) })
			repeat(c.coldWindowHits, func() { s.WindowHit(true) })
			s.Review()
		}
		assert.Equal(t, c.want, size(on), name)
		assert.Equal(t, 256, size(off), name)
	}
}
