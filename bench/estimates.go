package main

import (
	"io"
	"math"
	"slices"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/testtraces"
	"github.com/winnow/winnow/traces"
)

func init() {
	large := recorded(slices.DeleteFunc(testtraces.SuiteRows(), func(row testtraces.Row) bool { return row.Size < 5000 }))
	register(section{
		name:  "estimates",
		about: "the live curve's error",
		method: "A cache with `LiveCurve` replays a trace, and estimates its hit ratio at a quarter, a half, twice and four times its limit. " +
			"Real caches of those four sizes then replay the same trace. The rows are those of the suite with 5,000 entries or more. " +
			"Each cache draws its own sample of keys, so the errors differ from run to run.",
		traces:   filesOf(large),
		defaults: settings{workloads: namesOf(large)},
		run: func(out io.Writer, s settings) {
			const typical, worst = "mean error", "worst error"
			t := newTable("Points of hit ratio between the estimates and the real caches.", []string{typical, worst})
			for _, w := range large {
				if !s.wants(w.name) {
					continue
				}
				requests := w.read()
				for _, limit := range w.limits {
					off := curveErrors(requests, limit)
					row := map[string]float64{typical: mean(off), worst: slices.Max(off)}
					t.rowOfOne(w.label(limit), "%.2f", func(column string) float64 { return row[column] })
				}
			}
			t.print(out)
		},
	})
}

func curveErrors(requests []traces.Request, limit int) (points []float64) {
	c := must(winnow.New(winnow.Options[uint64, uint64]{MaxEntries: limit, LiveCurve: true}))
	defer c.Close()
	drive(adaptWinnow(c), requests)
	for _, point := range c.Stats().Curve {
		if int(point.Limit) != limit {
			actual := replaySettled("winnow", requests, int(point.Limit)).hitPercent()
			points = append(points, math.Abs(actual-100*point.HitRatio))
		}
	}
	return points
}
