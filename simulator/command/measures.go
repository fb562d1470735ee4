package command

import (
	"math"
	"slices"
	"strings"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// measure is one way to judge a result, which is among those of atSize. It is NaN where it does not apply.
type measure struct {
	title, note string
	of          func(atSize *simulator.Report, result simulator.Result) float64
	axis        report.Axis
	decimals    int // of a ratio
	// fixed lists the policies whose value is so by definition, and which a table leaves out.
	fixed                            []string
	lowerIsBetter, noMean, tableOnly bool
}

var ratioAxis = report.Axis{Unit: report.Ratio}

var (
	hitRatio = measure{
		title: "Hit ratio", note: "The share of reads that the cache served.", axis: ratioAxis, decimals: 2,
		of: func(_ *simulator.Report, r simulator.Result) float64 { return r.HitRatio() },
	}
	byteHitRatio = measure{
		title: "Byte hit ratio", note: "The share of the bytes read that the cache served.", axis: ratioAxis, decimals: 2,
		of: func(_ *simulator.Report, r simulator.Result) float64 {
			return knownIf(r.RequestedBytes > 0, r.ByteHitRatio())
		},
	}
	missedTime = measure{
		title: "Time spent on misses", note: "The sum of the load times of the reads that missed.",
		axis: report.Axis{Unit: report.Seconds}, lowerIsBetter: true, noMean: true,
		of: func(_ *simulator.Report, r simulator.Result) float64 {
			return knownIf(r.RequestedSeconds > 0, r.MissedSeconds)
		},
	}
	gapClosed = measure{
		title: "Gap closed from lru to opt", note: "0 is no better than lru, and 100 is as good as knowing the future.",
		axis: ratioAxis, decimals: 1, fixed: []string{"lru", "opt"}, tableOnly: true,
		noMean: true, // it would be ruled by the traces where the gap is tiny
		of: func(atSize *simulator.Report, r simulator.Result) float64 {
			closed, ok := atSize.GapClosed(r)
			return knownIf(ok, closed)
		},
	}
)

// measures lists the ways to judge the results of a report that is at one size.
func (f findings) measures(atSize *simulator.Report) []measure {
	if f.baseline == "" || len(atSize.Results) == 1 {
		return []measure{hitRatio, byteHitRatio, missedTime, gapClosed}
	}
	what := goalWords[atSize.Minimize].missed
	return []measure{hitRatio, {
		title: strings.ToUpper(what[:1]) + what[1:] + " relative to " + f.baseline,
		note:  "100% is the same as " + f.baseline + ", and lower is better.",
		axis:  report.Axis{Unit: report.Ratio, Origin: 1}, decimals: 1, fixed: []string{f.baseline}, lowerIsBetter: true, noMean: true,
		of: f.relative,
	}, byteHitRatio, missedTime, gapClosed}
}

// goalWords has, for each goal, what it counts of the misses and of all reads, and the name for the
// share that hits save.
var goalWords = map[simulator.Goal]struct{ missed, whole, saved string }{
	simulator.Misses:      {"misses", "reads", "hit ratio"},
	simulator.MissedBytes: {"missed bytes", "bytes", "byte hit ratio"},
	simulator.LoadTime:    {"origin time", "origin time", "share of origin time saved"},
}

func knownIf(known bool, value float64) float64 {
	if !known {
		return math.NaN()
	}
	return value
}

// knowsFuture reports whether a policy is a bound, and not one that a cache could run.
func knowsFuture(policy string) bool { return policy == "opt" || policy == "belady" }

func (m measure) cell(value float64) report.Cell {
	if m.axis.Unit == report.Seconds {
		return report.Duration(value)
	}
	return report.Percent(value, m.decimals)
}

// table has a row for each report, which is at one size, and a column for each policy. It reports
// false if the measure applies nowhere.
func (m measure) table(rows []*simulator.Report, heading string, name func(*simulator.Report) report.Cell) (report.Table, bool) {
	t := report.Table{Title: m.title, Note: m.note, Columns: []string{heading}}
	if m.axis.Unit == report.Ratio {
		t.Title += ", %"
	}
	var columns []int
	for i, result := range rows[0].Results {
		if !slices.Contains(m.fixed, result.Policy) {
			columns, t.Columns = append(columns, i), append(t.Columns, result.Policy)
		}
	}
	applies := false
	means := make([]float64, len(columns))
	for _, atSize := range rows {
		values := make([]float64, len(columns))
		for i, column := range columns {
			values[i] = m.of(atSize, atSize.Results[column])
			means[i] += values[i] / float64(len(rows))
			applies = applies || !math.IsNaN(values[i])
		}
		t.Rows = append(t.Rows, m.row(name(atSize), t.Columns[1:], values))
	}
	if heading == "trace" && !m.noMean {
		t.Rows = append(t.Rows, m.row(report.Text("mean"), t.Columns[1:], means))
	}
	return t.Fitted(`policy \ ` + heading), applies
}

// row marks the best of the policies that a cache could run, unless they all tie.
func (m measure) row(name report.Cell, policies []string, values []float64) []report.Cell {
	best, worst := math.Inf(-1), math.Inf(1)
	for i, value := range values {
		if !knowsFuture(policies[i]) {
			best, worst = max(best, value), min(worst, value)
		}
	}
	if m.lowerIsBetter {
		best, worst = worst, best
	}
	bestShown, worstShown := m.cell(best).String(), m.cell(worst).String()
	cells := []report.Cell{name}
	for i, value := range values {
		cell := m.cell(value)
		if cell.String() == bestShown && bestShown != worstShown && !knowsFuture(policies[i]) {
			cell = cell.Best()
		}
		cells = append(cells, cell)
	}
	return cells
}
