package traces

import (
	"math"
	"math/rand/v2"
)

// zipf draws ranks by rejection-inversion (Hörmann and Derflinger, 1996), in constant time and
// memory. The standard library's generator needs an exponent above 1, and caches mostly see less.
//
// A point is drawn evenly from the area under the curve x^-exponent. As the curve is convex, the
// strip around rank k has at least the area k^-exponent, and a point in the excess is drawn again.
func zipf(random *rand.Rand, keys uint64, exponent float64) sequence {
	q := 1 - exponent
	area := func(x float64) float64 { // from 1 to x
		if q == 0 {
			return math.Log(x)
		}
		return math.Expm1(q*math.Log(x)) / q
	}
	position := func(area float64) float64 {
		if q == 0 {
			return math.Exp(area)
		}
		return math.Exp(math.Log1p(max(q*area, -1)) / q)
	}
	accepted := func(rank float64) float64 { return area(rank+0.5) - math.Pow(rank, -exponent) }

	last := float64(keys)
	low, high := accepted(1), area(last+0.5)
	// No strip's excess is wider than that of rank 2, which spares most draws the exact test.
	safe := 2 - position(accepted(2))
	return func() uint64 {
		for {
			point := low + random.Float64()*(high-low)
			x := position(point)
			rank := min(max(math.Round(x), 1), last)
			if rank-x <= safe || point >= accepted(rank) {
				return uint64(rank) - 1
			}
		}
	}
}
