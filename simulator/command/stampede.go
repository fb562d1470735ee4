package command

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator/internal/stampede"
)

func newStampede() *cobra.Command {
	var (
		config   = stampede.Default()
		timeline bool
		out      output
	)
	cmd := &cobra.Command{
		Use:   "stampede",
		Short: "Show what reaches the origin when entries expire, with each protection",
		Long: `Run the real cache on a virtual clock, in front of an origin with a given
latency. Every key is loaded at the start, as by a warm-up. The same requests
are then played with each protection:

  none      Get, and on a miss call the origin and Set
  shared    GetOrLoad, which makes one call for a key's callers
  jitter    shared, with lifetimes of different lengths
  refresh   jitter, with a reload in the background at the TTR
  xfetch    jitter, with a reload in the background at random, shortly before expiry`,
		Example: `  winnow stampede
  winnow stampede --keys 1 --rate 5000 --latency 2s
  winnow stampede --ttl 5m --ttr 4m --jitter 25% --duration 20m --save stampede.html`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := config.Validate(); err != nil {
				return usageError{err}
			}
			return out.publish(cmd, nil, func() (*report.Document, error) {
				results, err := runProtections(cmd, config)
				if err != nil {
					return nil, err
				}
				var warnings []string
				if config.Duration <= config.TTL {
					warnings = append(warnings, "the run ends before any entry expires: raise --duration or lower --ttl")
				}
				warn(cmd, warnings)
				return stampedeDocument(config, results, timeline, warnings), nil
			})
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	countFlag(cmd, &config.Keys, "keys", "how many keys there are")
	flags.Float64Var(&config.Skew, "skew", config.Skew, "the Zipf exponent of their popularity; 0 is uniform")
	countFlag(cmd, &config.Rate, "rate", "requests a second")
	flags.DurationVar(&config.Duration, "duration", config.Duration, "how long the requests keep coming")
	flags.DurationVar(&config.Latency, "latency", config.Latency, "how long the origin takes")
	flags.DurationVar(&config.TTL, "ttl", config.TTL, "how long an entry lives")
	flags.DurationVar(&config.TTR, "ttr", 0, "the age at which refresh reloads it (default: three quarters of the TTL)")
	shareFlag(cmd, &config.Jitter, "jitter", fmt.Sprintf("the most that is added to a TTL or a TTR (default %g%%)", 100*config.Jitter))
	flags.Float64Var(&config.EarlyRefresh, "early-refresh", config.EarlyRefresh, "how early xfetch reloads, in load times: its beta")
	flags.Uint64Var(&config.Seed, "seed", config.Seed, "the seed of all that is random")
	flags.BoolVar(&timeline, "timeline", false, "give the figures for each second")
	out.addFlags(cmd)
	return cmd
}

func runProtections(cmd *cobra.Command, config stampede.Config) (results []*stampede.Result, err error) {
	bar, protections := newProgress(cmd.ErrOrStderr()), stampede.Protections()
	defer bar.clear()
	for i, protection := range protections {
		bar.update("simulating", int64(i), int64(len(protections)))
		result, err := stampede.Run(cmd.Context(), config, protection)
		if err != nil {
			return nil, err
		}
		results = append(results, result)
	}
	return results, nil
}

func stampedeDocument(config stampede.Config, results []*stampede.Result, timeline bool, warnings []string) *report.Document {
	summary, seconds := stampedeSummary(results), stampedeTimeline(results)
	count := func(n int) report.Cell { return report.Int(int64(n)) }
	section := report.Section{
		Title: "Protections",
		Facts: []string{
			fmt.Sprint("keys: ", count(config.Keys)), fmt.Sprint("requests a second: ", count(config.Rate)),
			fmt.Sprint("latency: ", config.Latency), fmt.Sprint("TTL: ", config.TTL), fmt.Sprint("duration: ", config.Duration),
		},
		Warnings: warnings,
		Charts:   stampedeCharts(results),
		Tables: []report.Table{
			{
				Title: "The origin", Note: "Calls that reached it, and the most that it had in hand at once.",
				Columns: []string{"protection", "calls", "a second", "peak second", "at once"},
			},
			{
				Title: "Callers", Note: "Waits are over all requests, including those that did not wait.",
				Columns: []string{"protection", "waited", "waited, %", "mean wait", "p99", "p99.9", "longest", "oldest value"},
			},
		},
	}
	for _, row := range summary.Rows {
		origin, callers := &section.Tables[0], &section.Tables[1]
		origin.Rows = append(origin.Rows, slices.Concat(row[:1], row[2:6]))
		callers.Rows = append(callers.Rows, slices.Concat(row[:1], row[6:]))
	}
	document := &report.Document{Title: "Stampede", CSV: summary, JSON: []report.Table{summary}}
	if timeline {
		document.CSV, document.JSON = seconds, append(document.JSON, seconds)
		section.Tables = append(section.Tables, report.Table{
			Title: "Each second", Columns: []string{"protection", "second", "requests", "origin calls", "waited"}, Rows: seconds.Rows,
		})
	}
	document.Sections = []report.Section{section}
	return document
}

func stampedeSummary(results []*stampede.Result) report.Table {
	seconds := func(d, precision time.Duration) report.Cell {
		return report.Float(d.Seconds(), 6).ShownAs(d.Round(precision).String())
	}
	t := report.Table{Title: "results", Columns: []string{
		"protection", "requests", "origin_calls", "calls_per_second", "peak_calls_per_second", "peak_in_flight",
		"waited", "waited_share", "mean_wait_seconds", "p99_wait_seconds", "p999_wait_seconds", "max_wait_seconds", "max_age_seconds",
	}}
	for _, r := range results {
		const fine = 10 * time.Microsecond
		t.Rows = append(t.Rows, []report.Cell{
			report.Text(string(r.Protection)), report.Int(int64(r.Total.Requests)),
			report.Int(int64(r.Total.Calls)), report.Float(float64(r.Total.Calls)/float64(len(r.Seconds)), 1),
			report.Int(int64(r.PeakCalls)), report.Int(int64(r.PeakInFlight)),
			report.Int(int64(r.Total.Waited)), report.Percent(float64(r.Total.Waited)/float64(max(r.Total.Requests, 1)), 2),
			seconds(r.MeanWait, time.Microsecond), seconds(r.P99Wait, fine), seconds(r.P999Wait, fine), seconds(r.MaxWait, fine),
			seconds(r.MaxAge, 100*time.Millisecond),
		})
	}
	return t
}

func stampedeTimeline(results []*stampede.Result) report.Table {
	t := report.Table{Title: "timeline", Columns: []string{"protection", "second", "requests", "origin_calls", "waited"}}
	for _, r := range results {
		for i, s := range r.Seconds {
			t.Rows = append(t.Rows, []report.Cell{
				report.Text(string(r.Protection)), report.Int(int64(i)),
				report.Int(int64(s.Requests)), report.Int(int64(s.Calls)), report.Int(int64(s.Waited)),
			})
		}
	}
	return t
}

func stampedeCharts(results []*stampede.Result) []report.Chart {
	clock := report.Axis{Label: "time", Unit: report.Seconds}
	calls := report.Chart{Title: "Calls to the origin", X: clock, Y: report.Axis{Label: "calls a second"}}
	waiters := report.Chart{Title: "Callers who wait", X: clock, Y: report.Axis{Label: "requests a second"}}
	peak := report.Chart{Title: "Calls in the busiest second", Bars: true}
	wait := report.Chart{Title: "Mean wait", Bars: true, Y: report.Axis{Unit: report.Seconds}}
	for _, r := range results {
		add := func(chart *report.Chart, points ...report.Point) {
			chart.Series = append(chart.Series, report.Series{Name: string(r.Protection), Points: points, Style: len(chart.Series)})
		}
		add(&calls, peaks(r.Seconds, func(s stampede.Second) int { return s.Calls })...)
		add(&waiters, peaks(r.Seconds, func(s stampede.Second) int { return s.Waited })...)
		add(&peak, report.Point{Y: float64(r.PeakCalls)})
		add(&wait, report.Point{Y: r.MeanWait.Seconds()})
	}
	return []report.Chart{calls, waiters, peak, wait}
}

// peaks draws a long run by the busiest second of each stretch, as a mean would hide the stampede.
func peaks(seconds []stampede.Second, count func(stampede.Second) int) (points []report.Point) {
	const maxPoints = 600
	stretch := (len(seconds) + maxPoints - 1) / maxPoints
	for i, s := range seconds {
		if i%stretch == 0 {
			points = append(points, report.Point{X: float64(i)})
		}
		last := &points[len(points)-1]
		last.Y = max(last.Y, float64(count(s)))
	}
	return points
}
