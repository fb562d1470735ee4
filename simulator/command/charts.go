package command

import (
	"cmp"
	"math"
	"slices"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// simulationCharts takes a trace's results, split by size.
func (f findings) simulationCharts(sizes []*simulator.Report) []report.Chart {
	var charts []report.Chart
	for _, byBytes := range []bool{false, true} {
		inUnit := slices.DeleteFunc(slices.Clone(sizes), func(r *simulator.Report) bool { return sizeOf(r).Bytes != byBytes })
		if len(inUnit) == 0 {
			continue
		}
		slices.SortFunc(inUnit, func(a, b *simulator.Report) int { return cmp.Compare(sizeOf(a).N, sizeOf(b).N) })
		first := inUnit[0]
		for _, m := range f.measures(first) {
			if !m.tableOnly && !math.IsNaN(m.of(first, first.Results[0])) {
				charts = append(charts, m.chart(inUnit))
			}
		}
		detail, why := detailed(inUnit)
		if len(inUnit) > 1 {
			bars := hitRatio.chart([]*simulator.Report{detail})
			bars.Note = why
			charts = append(charts, bars)
		}
		charts = append(charts, timelineChart(detail, why))
	}
	return charts
}

// detailed picks the size to show in detail, and says why.
func detailed(sizes []*simulator.Report) (atSize *simulator.Report, why string) {
	if i := slices.IndexFunc(sizes, func(r *simulator.Report) bool { return isLimit(r, sizeOf(r)) }); i >= 0 {
		return sizes[i], "This is the present limit."
	}
	if len(sizes) == 1 {
		return sizes[0], "Each point covers the reads since the one before."
	}
	return slices.MaxFunc(sizes, func(a, b *simulator.Report) int { return cmp.Compare(spread(a), spread(b)) }),
		"This is the size at which the policies differ most."
}

// spread is how much the choice of policy matters at a size.
func spread(atSize *simulator.Report) float64 {
	best, worst := 0.0, 1.0
	for _, result := range atSize.Results {
		if !knowsFuture(result.Policy) {
			best, worst = max(best, result.HitRatio()), min(worst, result.HitRatio())
		}
	}
	return best - worst
}

// newSeries returns an empty series for each policy of a report that is at one size.
func newSeries(atSize *simulator.Report) []report.Series {
	series := make([]report.Series, len(atSize.Results))
	for i, style := range stylesOf(atSize) {
		policy := atSize.Results[i].Policy
		series[i] = report.Series{Name: policy, Style: style, Reference: policy == "opt"}
	}
	return series
}

// chart draws a curve for each policy, or a bar if there is only one size.
func (m measure) chart(sizes []*simulator.Report) report.Chart {
	first := sizes[0]
	c := report.Chart{Title: m.title + " by size", Note: m.note, X: sizeAxis(first, sizeOf(first)), Y: m.axis, Series: newSeries(first)}
	if len(sizes) == 1 {
		c.Title, c.Bars = m.title+" at "+sizePhrase(first, sizeOf(first)), true
	}
	for _, atSize := range sizes {
		for i, r := range atSize.Results {
			c.Series[i].Points = append(c.Series[i].Points, report.Point{X: float64(r.Size.N), Y: m.of(atSize, r)})
		}
	}
	if first.Live != nil && first.Live.Size.Bytes == sizeOf(first).Bytes {
		c.Marks = append(c.Marks, report.Mark{X: float64(first.Live.Size.N), Label: "present limit"})
	}
	if a := first.Advice; a != nil && a.Knee != nil && a.Knee.Size.Bytes == sizeOf(first).Bytes && a.Knee.Size != a.Largest.Size {
		c.Marks = append(c.Marks, report.Mark{X: float64(a.Knee.Size.N), Label: "little gain past here"})
	}
	return c
}

// maxChartPoints is more than a chart has pixels for.
const maxChartPoints = 1000

func timelineChart(atSize *simulator.Report, note string) report.Chart {
	c := report.Chart{
		Title: "Hit ratio over time at " + sizePhrase(atSize, sizeOf(atSize)), Note: note,
		X: report.Axis{Label: "reads"}, Y: ratioAxis, Series: newSeries(atSize),
	}
	for i, result := range atSize.Results {
		end := atSize.WarmUp
		for intervals := range slices.Chunk(result.Timeline, int(math.Ceil(float64(len(result.Timeline))/maxChartPoints))) {
			var sum simulator.Counts
			for _, interval := range intervals {
				sum.Requests, sum.Hits = sum.Requests+interval.Requests, sum.Hits+interval.Hits
			}
			end += sum.Requests
			// A few reads left over at the end would draw a cliff that is not there.
			if sum.Requests >= result.Timeline[0].Requests/2 {
				c.Series[i].Points = append(c.Series[i].Points, report.Point{X: float64(end), Y: sum.HitRatio()})
			}
		}
	}
	return c
}
