package command

import (
	"slices"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// The columns here are what programs read. Add new ones at the end, and never change one.

var countColumns = []string{
	"trace", "policy", "size", "requests", "hits", "misses", "missed_bytes",
	"unit", "requested_bytes", "hit_ratio", "byte_hit_ratio", "sample_rate",
}

// laterColumns follow those that each table has of its own.
var laterColumns = []string{"requested_seconds", "missed_seconds", "minimize"}

// record is a row of [records], with the table's own cells in their place.
func record(r *simulator.Report, result simulator.Result, c simulator.Counts, own ...report.Cell) []report.Cell {
	return slices.Concat([]report.Cell{
		report.Text(r.Trace.Name), report.Text(result.Policy), report.Int(result.Size.N),
		report.Int(c.Requests), report.Int(c.Hits), report.Int(c.Requests - c.Hits), report.Int(c.RequestedBytes - c.HitBytes),
		report.Text(unitName(result.Size)), report.Int(c.RequestedBytes),
		report.Percent(c.HitRatio(), 2), report.Percent(knownIf(c.RequestedBytes > 0, c.ByteHitRatio()), 2), report.Float(r.SampleRate, 4),
	}, own, []report.Cell{
		report.Duration(knownIf(r.Trace.LoadTimes, c.RequestedSeconds)), report.Duration(knownIf(r.Trace.LoadTimes, c.MissedSeconds)),
		report.Text(r.Minimize.String()),
	})
}

func unitName(size simulator.Size) string {
	if size.Bytes {
		return "bytes"
	}
	return "entries"
}

func records(title string, ownColumns ...string) report.Table {
	return report.Table{Title: title, Columns: slices.Concat(countColumns, ownColumns, laterColumns)}
}

func resultRecords(reports []*simulator.Report) report.Table {
	t := records("results", "gap_closed")
	for _, r := range reports {
		for _, atSize := range bySize(r) {
			for _, result := range atSize.Results {
				var gap report.Cell
				if closed, ok := atSize.GapClosed(result); ok {
					gap = report.Percent(closed, 1)
				}
				t.Rows = append(t.Rows, record(r, result, result.Counts, gap))
			}
		}
	}
	return t
}

func timelineRecords(reports []*simulator.Report) report.Table {
	t := records("timeline", "start_request", "start_seconds")
	for _, r := range reports {
		for _, result := range r.Results {
			start := r.WarmUp
			for _, interval := range result.Timeline {
				var seconds report.Cell
				if r.Trace.Times {
					seconds = report.Float(interval.Start.Seconds(), 3)
				}
				t.Rows = append(t.Rows, record(r, result, interval.Counts, report.Int(start), seconds))
				start += interval.Requests
			}
		}
	}
	return t
}

func targetRecords(reports []*simulator.Report, target float64) report.Table {
	t := records("results", "target", "reached")
	for _, r := range reports {
		for _, result := range r.Results {
			t.Rows = append(t.Rows, record(r, result, result.Counts,
				report.Percent(target, 2), report.Bool(result.HitRatio() >= target)))
		}
	}
	return t
}

// bySize splits a report into one for each size, with a result for each policy.
func bySize(r *simulator.Report) []*simulator.Report {
	var parts []*simulator.Report
	for i, result := range r.Results {
		if i == 0 || result.Size != r.Results[i-1].Size {
			part := *r
			part.Results = nil
			parts = append(parts, &part)
		}
		last := parts[len(parts)-1]
		last.Results = append(last.Results, result)
	}
	return parts
}
