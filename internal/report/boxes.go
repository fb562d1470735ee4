package report

import (
	"fmt"
	"math"
	"slices"
)

// Spread sums up a set of values. Percentiles are interpolated linearly between the two nearest.
type Spread struct {
	Mean, P10, P25, Median, P75, P90 float64
}

// SpreadOf is NaN throughout if there are no values.
func SpreadOf(values []float64) Spread {
	sorted := slices.Sorted(slices.Values(values))
	if len(sorted) == 0 {
		sorted = []float64{math.NaN()}
	}
	percentile := func(share float64) float64 {
		whole, fraction := math.Modf(share * float64(len(sorted)-1))
		below, above := sorted[int(whole)], sorted[min(int(whole)+1, len(sorted)-1)]
		return below + fraction*(above-below)
	}
	var sum float64
	for _, v := range sorted {
		sum += v
	}
	return Spread{sum / float64(len(sorted)), percentile(0.1), percentile(0.25), percentile(0.5), percentile(0.75), percentile(0.9)}
}

// boxPlot places everything as a percentage of its width.
type boxPlot struct {
	Ticks  []tick
	Origin float64
	Boxes  []box
}

type box struct {
	Name, Class, Label string
	Spread
}

func (c Chart) boxes() boxPlot {
	var plot boxPlot
	var ends []float64
	for i, series := range c.Series {
		var values []float64
		for _, p := range series.Points {
			if c.Y.holds(p.Y) {
				values = append(values, p.Y)
			}
		}
		if len(values) == 0 {
			continue
		}
		s := SpreadOf(values)
		label := fmt.Sprintf("mean %s, median %s, 10th to 90th percentile %s to %s",
			c.Y.format(s.Mean), c.Y.format(s.Median), c.Y.format(s.P10), c.Y.format(s.P90))
		plot.Boxes, ends = append(plot.Boxes, box{Printable(series.Name), c.class(i), label, s}), append(ends, s.Mean, s.P10, s.P90)
	}
	x := c.Y.scale(ends, 0, 100).widened()
	plot.Ticks, plot.Origin = x.ticks(), x.place(c.Y.Origin)
	for i, b := range plot.Boxes {
		plot.Boxes[i].Spread = Spread{x.place(b.Mean), x.place(b.P10), x.place(b.P25), x.place(b.Median), x.place(b.P75), x.place(b.P90)}
	}
	return plot
}

// Width is that of the box, from the lower quartile to the upper.
func (b box) Width() float64 { return rounded(b.P75-b.P25, 1) }
