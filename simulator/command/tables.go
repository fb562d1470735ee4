package command

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

func (f findings) document(withTimeline bool) *report.Document {
	results := f.resultRecords()
	d := &report.Document{
		Title:   "Cache simulation",
		Summary: "Every cache starts empty. Shaded cells mark the best policy that does not know the future. Point at a line or its name to pick it out.",
		CSV:     results,
		JSON:    []report.Table{results},
	}
	if withTimeline {
		d.CSV = f.timelineRecords()
		d.JSON = append(d.JSON, d.CSV)
	}
	d.JSON = append(d.JSON, liveRecords(f.reports)...)
	// With one size to a trace, the traces make the rows of one table.
	together := len(f.reports) > 1 && !slices.ContainsFunc(f.reports, func(r *simulator.Report) bool { return len(bySize(r)) > 1 })
	all := report.Section{Title: fmt.Sprintf("%d traces", len(f.reports))}
	d.JSON = append(d.JSON, f.addSummary(&all)...)
	if together {
		f.addOverview(&all)
	}
	if len(all.Tables) > 0 {
		d.Sections = append(d.Sections, all)
	}
	for _, r := range f.reports {
		sizes := bySize(r)
		section := traceSection(r)
		section.Advice, section.Tables = adviceFor(r), liveTables(r)
		if len(f.reports)+len(f.failures) <= maxDetailed {
			section.Charts = f.simulationCharts(sizes)
		}
		if !together {
			section.Finding = finding(sizes, "sizes")
			section.Tables = append(section.Tables, f.measureTables(sizes, "size", sizeRowName)...)
		}
		if withTimeline {
			for _, atSize := range sizes {
				section.Tables = append(section.Tables, timelineTable(atSize))
			}
		}
		if len(section.Charts)+len(section.Tables)+len(section.Warnings) > 0 {
			d.Sections = append(d.Sections, section)
		}
	}
	return d
}

func (f findings) addOverview(section *report.Section) {
	first := f.reports[0]
	section.Facts = []string{"a cache of " + sizePhrase(first, sizeOf(first))}
	name := func(r *simulator.Report) report.Cell { return report.Text(r.Trace.Name) }
	if slices.ContainsFunc(f.reports, func(r *simulator.Report) bool { return sizeOf(r) != sizeOf(first) }) {
		section.Facts = nil
		name = func(r *simulator.Report) report.Cell {
			return report.Text(r.Trace.Name + " at " + sizePhrase(r, sizeOf(r)))
		}
	}
	section.Tables, section.Finding = append(section.Tables, f.measureTables(f.reports, "trace", name)...), finding(f.reports, "traces")
}

// finding names the policy with the best mean by the goal, over rows, each of which is at one size.
func finding(rows []*simulator.Report, rowsAre string) string {
	type standing struct {
		policy string
		mean   float64
	}
	goal := rows[0].Minimize
	var standings []standing
	for i, result := range rows[0].Results {
		s := standing{policy: result.Policy}
		for _, atSize := range rows {
			s.mean += 100 * atSize.Results[i].Saved(goal) / float64(len(rows))
		}
		if !knowsFuture(s.policy) {
			standings = append(standings, s)
		}
	}
	if len(rows) < 2 || len(standings) < 2 {
		return ""
	}
	slices.SortStableFunc(standings, func(a, b standing) int { return cmp.Compare(b.mean, a.mean) })
	first, second := standings[0], standings[1]
	if first.mean-second.mean < 0.01 {
		return fmt.Sprintf("Over these %s, %s and %s tie for the best mean %s, %.2f%%.",
			rowsAre, first.policy, second.policy, goalWords[goal].saved, first.mean)
	}
	return fmt.Sprintf("Over these %s, %s has the best mean %s, %.2f%%. Next is %s, with %.2f%%.",
		rowsAre, first.policy, goalWords[goal].saved, first.mean, second.policy, second.mean)
}

func traceSection(r *simulator.Report) report.Section {
	counts := r.Results[0].Counts
	facts := []string{humanize.Comma(counts.Requests) + " reads"}
	if counts.RequestedBytes > 0 && !countsCost(r) {
		facts = append(facts, humanize.IBytes(uint64(counts.RequestedBytes))+" read")
	}
	if counts.RequestedSeconds > 0 {
		facts = append(facts, report.Duration(counts.RequestedSeconds).String()+" of load time")
	}
	if r.Minimize != simulator.Misses {
		facts = append(facts, "minimizing "+goalWords[r.Minimize].missed)
	}
	if r.WarmUp > 0 {
		facts = append(facts, "after a warm-up of "+humanize.Comma(r.WarmUp)+" reads")
	}
	return report.Section{Title: r.Trace.Name, Facts: append(facts, originFacts(r.Trace, r.SampleRate)...), Warnings: r.Warnings}
}

func originFacts(trace traces.Info, sampleRate float64) []string {
	var facts []string
	if trace.Format != "" {
		facts = append(facts, trace.Format+" format")
	}
	if sampleRate < 1 {
		facts = append(facts, fmt.Sprintf("from a sample of %.3g%% of the keys", 100*sampleRate))
	}
	return facts
}

// measureTables gives a table for each measure that applies: a row for each report, which is at one
// size, and a column for each policy.
func (f findings) measureTables(rows []*simulator.Report, heading string, name func(*simulator.Report) report.Cell) []report.Table {
	var tables []report.Table
	for _, m := range f.measures(rows[0]) {
		if t, applies := m.table(rows, heading, name); applies {
			tables = append(tables, t)
		}
	}
	return tables
}

func timelineTable(atSize *simulator.Report) report.Table {
	first := atSize.Results[0]
	t := report.Table{Title: "Hit ratio over time at " + sizePhrase(atSize, first.Size) + ", %", Columns: []string{"from read"}}
	for _, result := range atSize.Results {
		t.Columns = append(t.Columns, result.Policy)
	}
	start := atSize.WarmUp
	for i, interval := range first.Timeline {
		var values []float64
		for _, result := range atSize.Results {
			values = append(values, result.Timeline[i].HitRatio())
		}
		t.Rows = append(t.Rows, hitRatio.row(report.Int(start), t.Columns[1:], values))
		start += interval.Requests
	}
	return t
}

func targetDocument(reports []*simulator.Report, target float64) *report.Document {
	results := targetRecords(reports, target)
	title := fmt.Sprintf("Smallest size with a hit ratio of %.6g%%", 100*target)
	d := &report.Document{Title: "Cache sizing", Summary: title + ", for each policy.", CSV: results, JSON: []report.Table{results}}
	d.JSON = append(d.JSON, liveRecords(reports)...)
	for _, r := range reports {
		t := report.Table{Title: title, Columns: []string{"policy", "size", "hit ratio, %"}}
		chart := report.Chart{Title: title, Note: "Shorter is better.", Y: sizeAxis(r, sizeOf(r)), Bars: true, Series: newSeries(r)}
		section := traceSection(r)
		for i, result := range r.Results {
			size := sizeCell(r, result.Size)
			if result.HitRatio() >= target {
				chart.Series[i].Points = []report.Point{{Y: float64(result.Size.N)}}
				section.Advice = cmp.Or(section.Advice, targetAdvice(r, result))
			} else {
				size = size.ShownAs("not reached")
			}
			t.Rows = append(t.Rows, []report.Cell{report.Text(result.Policy), size, report.Percent(result.HitRatio(), 2)})
		}
		section.Charts, section.Tables = []report.Chart{chart}, append(liveTables(r), t)
		d.Sections = append(d.Sections, section)
	}
	return d
}
