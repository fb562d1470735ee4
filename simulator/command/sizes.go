package command

import (
	"github.com/dustin/go-humanize"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
)

// countsCost reports whether a trace's sizes came from a Cost function, and so need not be bytes.
func countsCost(r *simulator.Report) bool { return r.Trace.Live.ByCost && !r.Trace.Live.InBytes }

// sizePhrase gives a size on a trace, with its unit.
func sizePhrase(r *simulator.Report, size simulator.Size) string {
	switch exact := size.String(); {
	case !size.Bytes && size.N == 1:
		return "1 entry"
	case !size.Bytes:
		return humanize.Comma(size.N) + " entries"
	case countsCost(r):
		return humanize.Comma(size.N) + " cost"
	case len(exact) <= len("1000MiB"):
		return exact
	}
	return humanize.IBytesN(uint64(size.N), 4)
}

func sizeCell(r *simulator.Report, size simulator.Size) report.Cell {
	return report.Int(size.N).ShownAs(sizePhrase(r, size))
}

// sizeOf takes a report that is at one size.
func sizeOf(atSize *simulator.Report) simulator.Size { return atSize.Results[0].Size }

func isLimit(r *simulator.Report, size simulator.Size) bool {
	return r.Live != nil && r.Live.Size == size
}

// sizeRowName marks the recorded cache's limit.
func sizeRowName(atSize *simulator.Report) report.Cell {
	cell := sizeCell(atSize, sizeOf(atSize))
	if isLimit(atSize, sizeOf(atSize)) {
		return cell.ShownAs("(limit) " + cell.String())
	}
	return cell
}

func sizeAxis(r *simulator.Report, size simulator.Size) report.Axis {
	switch {
	case !size.Bytes:
		return report.Axis{Label: "cache size in entries", Unit: report.Entries, Log: true}
	case countsCost(r):
		return report.Axis{Label: "cache size in the unit of Cost", Log: true}
	}
	return report.Axis{Label: "cache size in bytes", Unit: report.Bytes, Log: true}
}
