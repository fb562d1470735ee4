package command

import (
	"fmt"
	"math"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// relative is what a result's misses cost, over the same for the baseline. It is NaN if the baseline
// did not run, or missed nothing.
func (f findings) relative(atSize *simulator.Report, result simulator.Result) float64 {
	for _, base := range atSize.Results {
		if base.Policy == f.baseline {
			return knownIf(base.Missed(atSize.Minimize) > 0, result.Missed(atSize.Minimize)/base.Missed(atSize.Minimize))
		}
	}
	return math.NaN()
}

// reductions is each policy's reduction in misses on each trace of a batch, at one size as it was asked for.
type reductions struct {
	asked    string // empty for the mean over sizes that were chosen for each trace
	byPolicy []report.Series
}

func (f findings) reductions() []reductions {
	if f.baseline == "" || len(f.reports) < 2 {
		return nil
	}
	groups := make([]reductions, max(len(f.asked), 1))
	for i := range groups {
		groups[i].byPolicy = newSeries(bySize(f.reports[0])[0])
	}
	for _, r := range f.reports {
		if len(f.asked) == 0 {
			groups[0].add(f, bySize(r))
			continue
		}
		for i, row := range f.askedRows(r) {
			groups[i].asked = row.asked
			groups[i].add(f, []*simulator.Report{row.Report})
		}
	}
	return groups
}

// add takes one trace, which counts once however many sizes it has.
func (g *reductions) add(f findings, sizes []*simulator.Report) {
	for i := range g.byPolicy {
		var values []float64
		for _, atSize := range sizes {
			if ratio := f.relative(atSize, atSize.Results[i]); !math.IsNaN(ratio) {
				values = append(values, 1-ratio)
			}
		}
		if len(values) > 0 {
			g.byPolicy[i].Points = append(g.byPolicy[i].Points, report.Point{Y: report.SpreadOf(values).Mean})
		}
	}
}

var spreadColumns = []string{"traces", "mean", "p10", "p25", "p50", "p75", "p90"}

func spreadCells(series report.Series) []report.Cell {
	values := make([]float64, len(series.Points))
	for i, p := range series.Points {
		values[i] = p.Y
	}
	s := report.SpreadOf(values)
	cells := []report.Cell{report.Int(int64(len(values)))}
	for _, v := range []float64{s.Mean, s.P10, s.P25, s.Median, s.P75, s.P90} {
		cells = append(cells, report.Percent(v, 1))
	}
	return cells
}

// addSummary gives a batch's section a table and a box plot for each size, and returns their records.
func (f findings) addSummary(section *report.Section) []report.Table {
	groups := f.reductions()
	if len(groups) == 0 {
		return nil
	}
	records := report.Table{Title: "summary", Columns: append([]string{"asked_size", "policy", "baseline"}, spreadColumns...)}
	for i, g := range groups {
		at := "over each trace's sizes"
		if g.asked != "" {
			at = "at " + f.askedPhrase(i)
		}
		title := fmt.Sprintf("Reduction in %s against %s %s", goalWords[f.reports[0].Minimize].missed, f.baseline, at)
		t := report.Table{Title: title + ", %", Note: "Each trace counts once. Higher is better.", Columns: append([]string{"policy"}, spreadColumns...)}
		chart := report.Chart{
			Title: title, Y: ratioAxis, Boxes: true,
			Note: "A box holds the middle half of the traces, and its whiskers reach the 10th and 90th percentiles. The line is the median, and the dot the mean.",
		}
		for _, series := range g.byPolicy {
			if series.Name == f.baseline {
				continue
			}
			cells := spreadCells(series)
			t.Rows, chart.Series = append(t.Rows, append([]report.Cell{report.Text(series.Name)}, cells...)), append(chart.Series, series)
			records.Rows = append(records.Rows, append([]report.Cell{textOrNone(g.asked), report.Text(series.Name), report.Text(f.baseline)}, cells...))
		}
		if len(t.Rows) > 0 {
			section.Tables, section.Charts = append(section.Tables, t), append(section.Charts, chart)
		}
	}
	return []report.Table{records}
}
