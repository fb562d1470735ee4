package command

import (
	"cmp"
	"math"
	"slices"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// simulationCharts takes a trace's results, split by size.
func simulationCharts(sizes []*simulator.Report) []report.Chart {
	var charts []report.Chart
	for _, byBytes := range []bool{false, true} {
		inUnit := slices.DeleteFunc(slices.Clone(sizes), func(r *simulator.Report) bool { return r.Results[0].Size.Bytes != byBytes })
		if len(inUnit) == 0 {
			continue
		}
		slices.SortFunc(inUnit, func(a, b *simulator.Report) int { return cmp.Compare(a.Results[0].Size.N, b.Results[0].Size.N) })
		telling := slices.MaxFunc(inUnit, func(a, b *simulator.Report) int { return cmp.Compare(spread(a), spread(b)) })
		charts = append(charts, hitRatio.chart(inUnit))
		if telling.Results[0].RequestedSeconds > 0 {
			charts = append(charts, missedTime.chart(inUnit))
		}
		if telling.Results[0].RequestedBytes > 0 {
			charts = append(charts, byteHitRatio.chart(inUnit))
			if len(inUnit) > 1 {
				charts = append(charts, hitRatio.chart([]*simulator.Report{telling}))
			}
		}
		charts = append(charts, timelineChart(telling, len(inUnit) > 1))
	}
	return charts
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

func newSeries(result simulator.Result) report.Series {
	return report.Series{Name: result.Policy, Reference: result.Policy == "opt"}
}

func sizeAxis(size simulator.Size) report.Axis {
	axis := report.Axis{Label: "cache size in " + unitName(size), Log: true}
	if size.Bytes {
		axis.Unit = report.Bytes
	}
	return axis
}

// chart draws a curve for each policy, or a bar if there is only one size.
func (m measure) chart(sizes []*simulator.Report) report.Chart {
	first := sizes[0].Results
	c := report.Chart{Title: m.title + " by size", Note: m.note, X: sizeAxis(first[0].Size), Y: m.axis}
	if len(sizes) == 1 {
		c.Title, c.Bars = m.title+" at "+sizePhrase(first[0].Size), true
	}
	for i, result := range first {
		series := newSeries(result)
		for _, atSize := range sizes {
			r := atSize.Results[i]
			series.Points = append(series.Points, report.Point{X: float64(r.Size.N), Y: m.of(atSize, r)})
		}
		c.Series = append(c.Series, series)
	}
	return c
}

// maxChartPoints is more than a chart has pixels for.
const maxChartPoints = 1000

func timelineChart(atSize *simulator.Report, amongSeveral bool) report.Chart {
	c := report.Chart{
		Title: "Hit ratio over time at " + sizePhrase(atSize.Results[0].Size),
		Note:  "Each point covers the reads since the one before.",
		X:     report.Axis{Label: "reads"},
		Y:     report.Axis{Unit: report.Ratio},
	}
	if amongSeveral {
		c.Note = "This is the size at which the policies differ most."
	}
	for _, result := range atSize.Results {
		series, end := newSeries(result), atSize.WarmUp
		for intervals := range slices.Chunk(result.Timeline, int(math.Ceil(float64(len(result.Timeline))/maxChartPoints))) {
			var sum simulator.Counts
			for _, interval := range intervals {
				sum.Requests, sum.Hits = sum.Requests+interval.Requests, sum.Hits+interval.Hits
			}
			end += sum.Requests
			// A few reads left over at the end would draw a cliff that is not there.
			if sum.Requests >= result.Timeline[0].Requests/2 {
				series.Points = append(series.Points, report.Point{X: float64(end), Y: sum.HitRatio()})
			}
		}
		c.Series = append(c.Series, series)
	}
	return c
}
