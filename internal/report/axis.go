package report

import (
	"math"
	"slices"
	"strconv"
	"time"
)

// Axis says how to read one coordinate of a chart's points. A linear axis includes its Origin.
type Axis struct {
	Label  string
	Unit   Unit
	Log    bool
	Origin float64
}

// Unit is what an axis measures.
type Unit uint8

// The units. A Ratio is shown as a percentage.
const (
	Count Unit = iota
	Ratio
	Bytes
	Seconds
	Entries
	hours // Seconds, on a scale that has many
)

func (a Axis) holds(v float64) bool {
	return !math.IsNaN(v) && !math.IsInf(v, 0) && (!a.Log || v > 0)
}

func (a Axis) format(v float64) string {
	switch a.Unit {
	case Ratio:
		return short(100*v) + "%"
	case Bytes:
		return prefixed(v, 1024, " B", " KiB", " MiB", " GiB", " TiB", " PiB")
	case hours:
		return short(v/3600) + "h"
	case Seconds:
		if v > 0 && v < 1 {
			return time.Duration(v * float64(time.Second)).Round(time.Microsecond).String()
		}
		return short(v) + "s"
	default:
		return prefixed(v, 1000, "", "k", "M", "G", "T", "P")
	}
}

// label is format for a value that stands alone, without the axis's own label.
func (a Axis) label(v float64) string {
	if a.Unit == Entries {
		return a.format(v) + " entries"
	}
	return a.format(v)
}

func short(v float64) string { return strconv.FormatFloat(rounded(v, 2), 'f', -1, 64) }

func prefixed(v, base float64, suffixes ...string) string {
	for len(suffixes) > 1 && math.Abs(v) >= base {
		v, suffixes = v/base, suffixes[1:]
	}
	return short(v) + suffixes[0]
}

// scale maps a range of values onto the page.
type scale struct {
	Axis
	low, high float64
	from, to  float64
}

type tick struct {
	At    float64
	Label string
}

func (a Axis) scale(values []float64, from, to float64) scale {
	if len(values) == 0 {
		values = []float64{1}
	}
	s := scale{a, slices.Min(values), slices.Max(values), from, to}
	if a.Unit == Seconds && s.high >= hoursFrom {
		s.Unit = hours
	}
	switch {
	case !a.Log:
		s.low, s.high = min(s.low, a.Origin), max(s.high, a.Origin)
		if s.low == s.high {
			s.high++
		}
	case s.low == s.high:
		s.low, s.high = s.low/2, s.high*2
	}
	return s
}

// widened makes a linear scale end on ticks.
func (s scale) widened() scale {
	for i := 0; i < 2 && !s.Log; i++ { // the first widening can lengthen the step
		step := s.step()
		s.low, s.high = math.Floor(rounded(s.low/step, 6))*step, math.Ceil(rounded(s.high/step, 6))*step
	}
	return s
}

func (s scale) place(v float64) float64 {
	share := (v - s.low) / (s.high - s.low)
	if s.Log {
		share = math.Log(v/s.low) / math.Log(s.high/s.low)
	}
	return rounded(s.from+share*(s.to-s.from), 1)
}

const maxTicks = 7

// step returns the least round distance that keeps a linear scale within maxTicks.
func (s scale) step() float64 {
	least := (s.high - s.low) / (maxTicks - 1)
	if s.Unit == hours {
		return 3600 * roundStep(least/3600)
	}
	return roundStep(least)
}

func roundStep(least float64) float64 {
	power := math.Pow10(int(math.Floor(math.Log10(least))))
	for _, digit := range []float64{1, 2, 5} {
		if digit*power >= least {
			return digit * power
		}
	}
	return 10 * power
}

func (s scale) ticks() []tick {
	var ticks []tick
	for _, v := range s.tickValues() {
		ticks = append(ticks, tick{s.place(v), s.format(v)})
	}
	return ticks
}

func (s scale) tickValues() []float64 {
	var values []float64
	if !s.Log {
		step := s.step()
		for i := math.Ceil(rounded(s.low/step, 6)); i <= rounded(s.high/step, 6); i++ {
			values = append(values, i*step)
		}
		return values
	}
	// Each rhythm is sparser than the last: a base, and the multiples of its powers to mark.
	rhythms := [][]float64{{10, 1, 2, 5}, {10, 1, 3}, {10, 1}, {100, 1}, {1000, 1}}
	if s.Unit == Bytes {
		rhythms = [][]float64{{2, 1}, {4, 1}, {32, 1}, {1024, 1}}
	}
	for _, rhythm := range rhythms {
		values = nil
		base := rhythm[0]
		for exponent := math.Floor(math.Log(s.low) / math.Log(base)); math.Pow(base, exponent) <= s.high; exponent++ {
			for _, multiple := range rhythm[1:] {
				if v := multiple * math.Pow(base, exponent); v >= s.low && v <= s.high {
					values = append(values, v)
				}
			}
		}
		if len(values) <= maxTicks {
			break
		}
	}
	if len(values) < 2 {
		return []float64{s.low, s.high}
	}
	return values
}
