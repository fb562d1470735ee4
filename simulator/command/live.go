package command

import (
	"math"
	"slices"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// liveTables has a table if the trace is a recording that knows its cache.
func liveTables(r *simulator.Report) []report.Table {
	if r.Live == nil {
		return nil
	}
	t := report.Table{
		Title:   "Hit ratio of the live cache, %",
		Note:    "What the recorded cache did, and what its policy does at its limit in the replay.",
		Columns: []string{"limit", "policy", "live", "replay"},
	}
	limit := "none"
	if r.Live.Size.N > 0 {
		limit = sizePhrase(r, r.Live.Size)
	}
	t.Rows = [][]report.Cell{{report.Text(limit), report.Text(r.Live.Policy), report.Percent(r.Live.HitRatio(), 2), replayCell(r.Live)}}
	return []report.Table{t}
}

func replayCell(live *simulator.Live) report.Cell {
	if live.Replay == nil {
		return report.Percent(math.NaN(), 2)
	}
	return report.Percent(live.Replay.HitRatio(), 2)
}

// liveRecords has a table if any of the traces is such a recording.
func liveRecords(reports []*simulator.Report) []report.Table {
	if !slices.ContainsFunc(reports, func(r *simulator.Report) bool { return r.Live != nil }) {
		return nil
	}
	t := records("live", "replay_hit_ratio")
	for _, r := range reports {
		if r.Live != nil {
			t.Rows = append(t.Rows, askedRow{Report: r}.record(r.Live.Result, r.Live.Counts, replayCell(r.Live)))
		}
	}
	return []report.Table{t}
}
