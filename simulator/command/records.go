package command

import (
	"slices"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// The columns here are what programs read. Add new ones at the end, and never change one.

var (
	countColumns = []string{
		"trace", "policy", "size", "requests", "hits", "misses", "missed_bytes",
		"unit", "requested_bytes", "hit_ratio", "byte_hit_ratio", "sample_rate",
	}
	// laterColumns follow those that each table has of its own.
	laterColumns = []string{"requested_seconds", "missed_seconds", "minimize", "asked_size"}
)

func records(title string, ownColumns ...string) report.Table {
	return report.Table{Title: title, Columns: slices.Concat(countColumns, ownColumns, laterColumns)}
}

// record is a row of [records], with the table's own cells in their place.
func (r askedRow) record(result simulator.Result, c simulator.Counts, own ...report.Cell) []report.Cell {
	return slices.Concat([]report.Cell{
		report.Text(r.Trace.Name), report.Text(result.Policy), report.Int(result.Size.N),
		report.Int(c.Requests), report.Int(c.Hits), report.Int(c.Requests - c.Hits), report.Int(c.RequestedBytes - c.HitBytes),
		report.Text(unitName(result.Size)), report.Int(c.RequestedBytes),
		report.Percent(c.HitRatio(), 2), report.Percent(knownIf(c.RequestedBytes > 0, c.ByteHitRatio()), 2), report.Float(r.SampleRate, 4),
	}, own, []report.Cell{
		report.Duration(knownIf(r.Trace.LoadTimes, c.RequestedSeconds)), report.Duration(knownIf(r.Trace.LoadTimes, c.MissedSeconds)),
		report.Text(r.Minimize.String()), textOrNone(r.asked),
	})
}

func textOrNone(text string) report.Cell {
	if text == "" {
		return report.Cell{}
	}
	return report.Text(text)
}

func unitName(size simulator.Size) string {
	if size.Bytes {
		return "bytes"
	}
	return "entries"
}

func (f findings) resultRecords() report.Table {
	t := records("results", "gap_closed")
	t.Columns = append(t.Columns, "baseline", "miss_reduction")
	for _, r := range f.reports {
		for _, row := range f.askedRows(r) {
			for _, result := range row.Results {
				cells := row.record(result, result.Counts, gapClosed.cell(gapClosed.of(row.Report, result)))
				t.Rows = append(t.Rows, append(cells, textOrNone(f.baseline), report.Percent(1-f.relative(row.Report, result), 1)))
			}
		}
	}
	return t
}

func (f findings) timelineRecords() report.Table {
	t := records("timeline", "start_request", "start_seconds")
	for _, r := range f.reports {
		for _, row := range f.askedRows(r) {
			for _, result := range row.Results {
				start := r.WarmUp
				for _, interval := range result.Timeline {
					seconds := report.Float(knownIf(r.Trace.Times, interval.Start.Seconds()), 3)
					t.Rows = append(t.Rows, row.record(result, interval.Counts, report.Int(start), seconds))
					start += interval.Requests
				}
			}
		}
	}
	return t
}

func targetRecords(reports []*simulator.Report, target float64) report.Table {
	t := records("results", "target", "reached")
	for _, r := range reports {
		for _, result := range r.Results {
			t.Rows = append(t.Rows, askedRow{Report: r}.record(result, result.Counts,
				report.Percent(target, 2), report.Bool(result.HitRatio() >= target)))
		}
	}
	return t
}
