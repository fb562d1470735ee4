package command

import (
	"slices"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// maxDetailed is the most traces that get charts and tables of their own.
const maxDetailed = 20

// findings is the outcome of a simulation, and how it was asked for.
type findings struct {
	reports  []*simulator.Report
	failures []failure
	asked    []askedSize
	baseline string // empty if there is none
	each     bool
}

type askedSize struct {
	text string // as it was typed
	size simulator.Size
}

type failure struct {
	path string
	err  error
}

// askedRow is a trace's results at one size.
type askedRow struct {
	*simulator.Report
	asked string // empty for a size that was chosen
}

// askedRows splits a report by size. Two sizes that come to the same on a short trace make one row,
// except in a batch, where every trace must have every size.
func (f findings) askedRows(r *simulator.Report) []askedRow {
	var rows []askedRow
	sizes := bySize(r)
	if len(f.asked) == 0 {
		for _, atSize := range sizes {
			rows = append(rows, askedRow{Report: atSize})
		}
		return rows
	}
	for i, size := range r.Sizes {
		if f.each || slices.Index(r.Sizes, size) == i {
			atSize := sizes[slices.IndexFunc(sizes, func(s *simulator.Report) bool { return sizeOf(s) == size })]
			rows = append(rows, askedRow{atSize, f.asked[i].text})
		}
	}
	return rows
}

// askedPhrase gives an asked size with its unit.
func (f findings) askedPhrase(i int) string {
	switch first, asked := f.reports[0], f.asked[i]; {
	case asked.size.Percent == 0:
		return sizePhrase(first, asked.size)
	case first.Sizes[i].Bytes:
		return asked.text + " of the bytes"
	default:
		return asked.text + " of the keys"
	}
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

// addFailures names in the document the traces that it lacks.
func (f findings) addFailures(d *report.Document) {
	if len(f.failures) == 0 {
		return
	}
	t := report.Table{Title: "failures", Columns: []string{"trace", "error"}}
	for _, failed := range f.failures {
		t.Rows = append(t.Rows, []report.Cell{report.Text(failed.path), report.Text(failed.err.Error())})
	}
	d.JSON = append(d.JSON, t)
	t.Title = ""
	d.Sections = slices.Insert(d.Sections, 0, report.Section{Title: "Left out", Tables: []report.Table{t}})
}
