package statspage

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/metrics/internal/catalog"
)

func document(readings []metrics.Reading) *report.Document {
	d := &report.Document{
		Title:   "Caches",
		Summary: "As of " + time.Now().UTC().Format("2006-01-02 15:04:05 MST") + ". Totals run from when each cache was made. Add ?format=json for JSON.",
	}
	if len(readings) == 0 {
		d.Summary = "No cache has been added to the registry."
	}
	for _, r := range readings {
		section := report.Section{Title: r.Name, Facts: facts(r), Warnings: warnings(r), Tables: tables(r)}
		if s := r.Local; s != nil && s.Hits+s.Misses > 0 {
			if s.Curve != nil {
				section.Finding, section.Charts = advice(s.Curve), []report.Chart{curveChart(s.Curve, s.InBytes)}
			}
			if s.Loads.Count > 0 {
				section.Charts = append(section.Charts, loadChart(s.Loads))
			}
		}
		d.Sections = append(d.Sections, section)
	}
	return d
}

func facts(r metrics.Reading) (facts []string) {
	if s := r.Local; s != nil {
		facts = append(facts, percent(s.HitRatio())+" hits", "entries: "+report.Int(int64(s.Entries)).String())
		if s.Limit > 0 {
			facts = append(facts, percent(float64(s.Cost)/float64(s.Limit))+" full")
		}
		if s.InBytes {
			facts = append(facts, humanize.IBytes(uint64(s.Cost))+" of "+humanize.IBytes(uint64(s.Limit)))
		}
	}
	if s := r.Redis; s != nil {
		facts = append(facts, percent(s.HitRatio())+" hits in Redis")
	}
	if s := r.Queue; s != nil {
		facts = append(facts, "queued: "+report.Int(int64(s.Queued)).String())
	}
	return facts
}

func warnings(r metrics.Reading) (warnings []string) {
	if s := r.Redis; s != nil && s.PartitionsDown > 0 {
		warnings = append(warnings, fmt.Sprintf("Redis is not answering for %d of %d partitions.", s.PartitionsDown, s.Partitions))
	}
	if s := r.Queue; s != nil && s.Queued >= s.Limit {
		warnings = append(warnings, "The write-behind queue is full, so writers are waiting.")
	}
	if s := r.Queue; s != nil && s.Failed > 0 {
		warnings = append(warnings, "Writes that have failed for good: "+report.Int(int64(s.Failed)).String()+".")
	}
	return warnings
}

func advice(curve []winnow.CurvePoint) string {
	now := len(curve) / 2
	return fmt.Sprintf("The hit ratio is %s. It would be about %s at half the limit, and %s at twice the limit.",
		percent(curve[now].HitRatio), percent(curve[now-1].HitRatio), percent(curve[now+1].HitRatio))
}

func curveChart(curve []winnow.CurvePoint, inBytes bool) report.Chart {
	limit := report.Axis{Label: "limit", Log: true}
	if inBytes {
		limit.Unit = report.Bytes
	}
	var points []report.Point
	for _, p := range curve {
		points = append(points, report.Point{X: float64(p.Limit), Y: p.HitRatio})
	}
	return report.Chart{
		Title: "Hit ratio by limit",
		Note:  "Over the reads since the limit was last set.",
		X:     limit,
		Y:     report.Axis{Label: "hit ratio", Unit: report.Ratio},
		Series: []report.Series{
			{Name: "estimated", Points: points},
			{Name: "present limit", Reference: true, Points: []report.Point{{X: points[len(points)/2].X}, points[len(points)/2]}},
		},
	}
}

// loadChart has a bar for each bucket from the first that is used to the last.
func loadChart(loads winnow.Durations) report.Chart {
	chart := report.Chart{Title: "Loads by duration", Note: "Calls of the loader.", Bars: true}
	var below uint64
	bar := func(name string, count uint64) {
		if count > 0 && below < loads.Count {
			chart.Series = append(chart.Series, report.Series{Name: name, Reference: true, Points: []report.Point{{Y: float64(count - below)}}})
		}
		below = count
	}
	for _, b := range loads.Buckets {
		bar("up to "+b.UpTo.String(), b.Count)
	}
	bar("longer", loads.Count)
	return chart
}

// tables has a table for each group, with a column for each tier.
func tables(r metrics.Reading) (tables []report.Table) {
	for _, group := range catalog.Groups {
		var names, tiers []string
		cells := map[[2]string]report.Cell{}
		for _, m := range group.Metrics {
			for _, s := range m.Samples(r) {
				name := caption(m, s)
				names, tiers = appendOnce(names, name), appendOnce(tiers, s.Tier)
				cells[[2]string{name, s.Tier}] = cell(m, s)
			}
		}
		table := report.Table{Columns: append([]string{group.Title}, tiers...)}
		for _, name := range names {
			row := []report.Cell{report.Text(name)}
			for _, tier := range tiers {
				row = append(row, cells[[2]string{name, tier}])
			}
			table.Rows = append(table.Rows, row)
		}
		if len(names) > 0 {
			tables = append(tables, table)
		}
	}
	return tables
}

// words makes words of a metric's name, less what the table's heading says.
var words = strings.NewReplacer(
	"cache.redis.", "", "cache.queue.", "", "cache.size.", "", "cache.curve.", "", "cache.", "", ".", " ", "_", " ")

func caption(m *catalog.Metric, s catalog.Sample) string {
	switch name := words.Replace(m.Name); {
	case m.Kind == catalog.Histogram:
		return "mean " + name
	case m.Label == "scale":
		return name + " at " + s.Label + " × limit"
	case m.Label != "":
		return name + ": " + s.Label
	default:
		return name
	}
}

func appendOnce(list []string, s string) []string {
	if slices.Contains(list, s) {
		return list
	}
	return append(list, s)
}

func cell(m *catalog.Metric, s catalog.Sample) report.Cell {
	switch {
	case m.Kind == catalog.Histogram && s.Durations.Count == 0:
		return report.Cell{}
	case m.Kind == catalog.Histogram:
		return duration(s.Durations.Total.Seconds() / float64(s.Durations.Count))
	case m.Unit == catalog.Seconds:
		return duration(s.Number)
	case strings.HasSuffix(m.Name, "ratio"):
		return report.Float(s.Number, 0).ShownAs(percent(s.Number))
	}
	return report.Int(int64(s.Number))
}

// duration keeps three digits.
func duration(seconds float64) report.Cell {
	if days := seconds / (24 * time.Hour).Seconds(); days >= 10 { // the time saved can pass any Duration
		return report.Float(seconds, 0).ShownAs(report.Int(int64(days)).String() + " days")
	}
	d, step := time.Duration(seconds*float64(time.Second)), time.Nanosecond
	for d/step >= 1000 {
		step *= 10
	}
	return report.Float(seconds, 0).ShownAs(d.Round(step).String())
}

func percent(ratio float64) string { return report.Percent(ratio, 1).String() + "%" }
