package command

import (
	"slices"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

func newInspect() *cobra.Command {
	var (
		options simulator.Options
		reading traces.Options
		out     output
	)
	cmd := &cobra.Command{
		Use:   "inspect TRACE...",
		Short: "Describe a trace: its keys, footprint, skew and reuse distances",
		Example: `  winnow inspect access.csv
  winnow inspect huge.zst --format oracle-general --sample 1% --output json`,
		Args: needsTrace,
		RunE: func(cmd *cobra.Command, paths []string) error {
			return out.publish(cmd, paths, func() (*report.Document, error) {
				in, err := openInput(cmd, files(paths, reading))
				if err != nil {
					return nil, err
				}
				defer in.close()
				bar := newProgress(cmd.ErrOrStderr())
				options.Progress = bar.update
				profile, err := simulator.Inspect(cmd.Context(), in, options)
				bar.clear()
				if err != nil {
					return nil, err
				}
				warn(cmd, in.Warnings())
				return profileDocument(profile, in.Warnings()), nil
			})
		},
	}
	cmd.Flags().SortFlags = false
	out.addFlags(cmd)
	inputFlags(cmd, &reading)
	limitFlags(cmd, &options)
	return cmd
}

// figure is one fact about a trace, under its names for programs and for people.
type figure struct {
	column, label string // no label hides it from people
	value         report.Cell
	known         bool
}

func figures(p *simulator.Profile) []figure {
	changes := p.Writes+p.Deletes > 0
	shownIfChanges := func(label string) string {
		if changes {
			return label
		}
		return ""
	}
	return []figure{
		{"trace", "", report.Text(p.Trace.Name), true},
		{"format", "", report.Text(p.Trace.Format), true},
		{"requests", "requests", report.Int(p.Reads + p.Writes + p.Deletes), true},
		{"reads", shownIfChanges("reads"), report.Int(p.Reads), true},
		{"writes", shownIfChanges("writes"), report.Int(p.Writes), true},
		{"deletes", shownIfChanges("deletes"), report.Int(p.Deletes), true},
		{"seconds", "duration", report.Float(p.Duration.Seconds(), 3).ShownAs(p.Duration.Round(time.Millisecond).String()), p.Trace.Times},
		{"keys", "distinct keys", report.Int(p.Keys), true},
		{"footprint_bytes", "footprint", report.Int(p.Footprint).ShownAs(humanize.IBytesN(uint64(p.Footprint), 4)), p.Trace.Sizes},
		{"seen_once", "keys seen once, %", report.Percent(p.SeenOnce, 2), true},
		{"skew", "skew (Zipf exponent)", report.Float(p.Skew, 2), true},
		{"first_uses", "first uses, which always miss", report.Int(p.FirstUses), true},
		{"sample_rate", "", report.Float(p.SampleRate, 4), true},
	}
}

func profileDocument(p *simulator.Profile, warnings []string) *report.Document {
	summary := report.Table{Title: "Summary", Columns: []string{"figure", "value"}}
	record := report.Table{Title: "summary", Rows: make([][]report.Cell, 1)}
	for _, f := range figures(p) {
		if !f.known {
			f.value = report.Cell{}
		} else if f.label != "" {
			summary.Rows = append(summary.Rows, []report.Cell{report.Text(f.label), f.value})
		}
		record.Columns, record.Rows[0] = append(record.Columns, f.column), append(record.Rows[0], f.value)
	}

	reuses := report.Table{Title: "reuses", Columns: []string{"distance", "uses", "share", "cumulative_share"}}
	each, cumulative := report.Series{Name: "at this distance"}, report.Series{Name: "up to this distance"}
	var sum int64
	for _, r := range p.Reuses {
		sum += r.Uses
		share, shareSoFar := float64(r.Uses)/float64(p.Reads+p.Writes), float64(sum)/float64(p.Reads+p.Writes)
		reuses.Rows = append(reuses.Rows, []report.Cell{
			report.Int(r.Distance), report.Int(r.Uses), report.Percent(share, 2), report.Percent(shareSoFar, 2),
		})
		each.Points = append(each.Points, report.Point{X: float64(r.Distance), Y: share})
		cumulative.Points = append(cumulative.Points, report.Point{X: float64(r.Distance), Y: shareSoFar})
	}

	section := report.Section{
		Title: p.Trace.Name, Facts: originFacts(p.Trace, p.SampleRate), Warnings: warnings, Tables: []report.Table{summary},
	}
	if len(p.Reuses) > 0 {
		const title, note = "Reuse distances", "The distinct keys between two uses of a key: the entries that LRU needs to serve the second."
		section.Tables = append(section.Tables, report.Table{
			Title: title, Note: note, Columns: []string{"up to", "uses", "share, %", "cumulative, %"}, Rows: reuses.Rows,
		})
		x, y := report.Axis{Label: "distance in keys", Log: true}, report.Axis{Label: "share of uses", Unit: report.Ratio}
		section.Charts = []report.Chart{
			{Title: title, Note: "Each point covers the distances since the one before.", X: x, Y: y, Series: []report.Series{each}},
			{Title: title + ", cumulative", Note: "In a trace of reads, this is LRU's hit ratio by size.", X: x, Y: y, Series: []report.Series{cumulative}},
		}
	}
	return &report.Document{
		Title: "Trace profile", Sections: []report.Section{section},
		CSV: beside(record, reuses), JSON: []report.Table{record, reuses},
	}
}

// beside repeats the only row of one table before each row of another, as a CSV file holds one table.
func beside(single, rows report.Table) report.Table {
	t := report.Table{Columns: slices.Concat(single.Columns, rows.Columns)}
	if len(rows.Rows) == 0 {
		rows.Rows = [][]report.Cell{make([]report.Cell, len(rows.Columns))}
	}
	for _, row := range rows.Rows {
		t.Rows = append(t.Rows, slices.Concat(single.Rows[0], row))
	}
	return t
}
