package command

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

// shapeCapacity is the cache that the generated workloads are made for. It keeps their run to seconds.
const shapeCapacity = 1000

type simulation struct {
	known    []simulator.Definition
	policies []string
	options  simulator.Options
	reading  traces.Options
	output   output
	target   float64
	asked    []askedSize
	baseline string
	timeline bool
	// unitChosen says that --bytes was given, either way.
	unitChosen bool

	each, keepGoing, resume bool
	// brief says that a batch is too large for charts of each trace, which need timelines.
	brief   bool
	journal *journal
}

func newSimulate(known, extra []simulator.Definition) *cobra.Command {
	s := &simulation{known: known}
	cmd := &cobra.Command{
		Use:   "simulate [TRACE...]",
		Short: "Replay a trace against policies, at several cache sizes",
		Long: `Replay a trace against policies, at several cache sizes.

Several files are read in order as one trace, and - is standard input. With no
trace, the policies are compared on twelve generated workloads. With --each,
every file, also of a folder, is a trace of its own.`,
		Example: `  winnow simulate
  winnow simulate access.csv --save report.html
  winnow simulate P3.lis.zst --format arc --policy winnow,lru,opt --size 1000,5%
  winnow simulate cdn.csv --size 128MiB,1GiB --warmup 10% --output csv
  winnow simulate access.csv --target 90%
  winnow simulate queries.csv --minimize time --policy winnow,gdsf,lru
  winnow simulate access.csv --policy w-tinylfu:window=0.01/0.2,winnow:recency=on/off
  winnow simulate traces/ --each --size 1%,10% --baseline fifo --keep-going --save all.csv
  winnow generate zipf --skew 0.8 | winnow simulate -`,
		RunE: s.run,
	}
	defaults := []string{"winnow", "w-tinylfu", "s3fifo", "arc", "lru", "opt"}
	for _, d := range slices.Backward(extra) {
		defaults = slices.Insert(defaults, 0, d.Name)
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringSliceVar(&s.policies, "policy", defaults, "the `policies` to run, or all; \"winnow policies\" lists them\n")
	complete(cmd, "policy", s.completePolicy)
	flags.Var(parsed{kind: "sizes", set: s.addSizes}, "size",
		"cache sizes in entries (1000), in bytes (128MiB) or as a share\nof the trace's keys (5%) (default: a range that suits the trace)")
	complete(cmd, "size", cobra.NoFileCompletions)
	countFlag(cmd, &s.options.Points, "points", "how many sizes that range has (default 12)")
	shareFlag(cmd, &s.target, "target", "find the smallest size that reaches this hit ratio, such as 90%")
	flags.BoolVar(&s.options.Bytes, "bytes", false, "count bytes in a percentage, in that range and for --target")
	choiceFlag(cmd, &s.options.Minimize, "minimize", "goal", goalNames,
		"what policies should keep low: misses, bytes (missed) or time\n(spent on misses); auto is misses, or a recorded cache's setting")
	choiceFlag(cmd, &s.options.Fill, "fill", "when", fillNames,
		"whether a miss stores its key, in a trace with writes: always,\nnever, or auto for unless the trace says otherwise")
	flags.Var(parsed{kind: "reads", set: s.setWarmUp}, "warmup", "leave the first reads out of the figures: a count (5000),\na percentage (10%) or a time (15m, 2h, 1d)")
	flags.BoolVar(&s.timeline, "timeline", false, "give the hit ratio over time")
	countFlag(cmd, &s.options.Interval, "interval", "the reads in each step of the timeline (default: up to 128 steps)")
	flags.BoolVar(&s.each, "each", false, "treat each file, also of a folder, as a trace of its own")
	flags.BoolVar(&s.keepGoing, "keep-going", false, "with --each, name a broken trace, run the others and exit with 1")
	flags.BoolVar(&s.resume, "resume", false, "with --each and --save, keep the traces that an earlier run finished")
	flags.StringVar(&s.baseline, "baseline", "", "the `policy` to compare misses with, such as fifo (default: lru,\nor else fifo, if it runs)")
	complete(cmd, "baseline", s.completePolicy)
	s.output.addFlags(cmd)
	inputFlags(cmd, &s.reading)
	limitFlags(cmd, &s.options)
	countFlag(cmd, &s.options.Workers, "workers", "how many replays run at once (default: one for each core)")
	return cmd
}

func (s *simulation) addSizes(list string) error {
	for text := range strings.SplitSeq(list, ",") {
		size, err := simulator.ParseSize(text)
		if err != nil {
			return err
		}
		if strings.HasPrefix(text, "0") && size.N > 0 && !strings.HasPrefix(text, "0.") {
			return fmt.Errorf("size %q starts with a zero; commas separate sizes, not thousands", text)
		}
		s.addSize(strings.TrimSpace(text), size)
	}
	return nil
}

func (s *simulation) addSize(text string, size simulator.Size) {
	if !slices.Contains(s.options.Sizes, size) {
		s.options.Sizes, s.asked = append(s.options.Sizes, size), append(s.asked, askedSize{text, size})
	}
}

var fillNames = []string{simulator.FillAsTraced: "auto", simulator.FillAlways: "always", simulator.FillNever: "never"}

var goalNames = []string{simulator.AsRecorded.String(), simulator.Misses.String(), simulator.MissedBytes.String(), simulator.LoadTime.String()}

// choiceFlag adds a flag whose value is the index of one of the names.
func choiceFlag[Enum ~uint8](cmd *cobra.Command, target *Enum, flag, kind string, names []string, usage string) {
	cmd.Flags().Var(parsed{kind, names[*target], func(text string) error {
		i := slices.Index(names, text)
		if i < 0 {
			return errors.New("choose from " + strings.Join(names, ", "))
		}
		*target = Enum(i)
		return nil
	}}, flag, usage)
	complete(cmd, flag, cobra.FixedCompletions(names, cobra.ShellCompDirectiveNoFileComp))
}

func (s *simulation) setWarmUp(text string) error {
	s.options.WarmUp, s.options.WarmUpShare, s.options.WarmUpTime = 0, 0, 0
	if count, err := parseCount(text); err == nil && count >= 0 {
		s.options.WarmUp = count
	} else if share, ok := parseShare(text); ok && share < 1 {
		s.options.WarmUpShare = share
	} else if length, ok := parseLength(text); ok {
		s.options.WarmUpTime = length
	} else {
		return errors.New("must be a number of reads, a percentage below 100%, or a time such as 15m")
	}
	return nil
}

// parseLength reads a Go duration, or a number of days.
func parseLength(text string) (time.Duration, bool) {
	const day = 24
	if days, ok := strings.CutSuffix(text, "d"); ok {
		n, err := strconv.ParseFloat(days, 64)
		if err != nil {
			return 0, false
		}
		text = strconv.FormatFloat(n*day, 'f', -1, 64) + "h"
	}
	length, err := time.ParseDuration(text)
	return length, err == nil && length >= 0
}

// completePolicy completes the last name in a list.
func (s *simulation) completePolicy(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
	earlier := typed[:strings.LastIndexByte(typed, ',')+1]
	var completions []cobra.Completion
	for _, d := range s.known {
		if strings.HasPrefix(earlier+d.Name, typed) {
			completions = append(completions, cobra.CompletionWithDesc(earlier+d.Name, d.Summary))
		}
	}
	return completions, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}

func (s *simulation) run(cmd *cobra.Command, paths []string) (err error) {
	if err := cmp.Or(exclude(cmd, "size", "target", "points"), exclude(cmd, "target", "timeline", "interval")); err != nil {
		return err
	}
	inEntries := func(size simulator.Size) bool { return !size.Bytes && size.Percent == 0 }
	if i := slices.IndexFunc(s.options.Sizes, inEntries); i >= 0 && s.options.Bytes {
		return usagef("size %s counts entries, even with --bytes; give it a unit, as in %[1]sB", s.options.Sizes[i])
	}
	if s.options.Policies, err = simulator.Select(s.known, s.policies...); err != nil {
		return usageError{err}
	}
	if len(s.options.Policies) == 0 {
		return usagef("--policy names no policy")
	}
	if err := s.chooseBaseline(); err != nil {
		return err
	}
	if (s.keepGoing || s.resume) && (!s.each || len(paths) == 0) {
		return usagef("--keep-going and --resume are for a batch: name its files or folders, and add --each")
	}
	s.unitChosen, s.timeline = cmd.Flags().Changed("bytes"), s.timeline || s.options.Interval > 0
	forPeople := slices.Contains([]string{"table", "html"}, s.output.chosenFormat())
	s.options.Advise = forPeople && len(paths) > 0 && (!s.each || len(paths) == 1 && !isFolder(paths[0]))
	if s.each && len(paths) > 0 {
		return s.runBatch(cmd, paths)
	}
	if i := slices.IndexFunc(paths, isFolder); i >= 0 {
		return fmt.Errorf("%s is a directory; --each runs every trace in it", paths[i])
	}
	if len(paths) == 0 {
		if s.reading != (traces.Options{}) {
			return usagef("there is no trace to read; name a file, or - for standard input")
		}
		if len(s.options.Sizes) == 0 && s.options.Points == 0 && s.target == 0 {
			s.addSize(strconv.Itoa(shapeCapacity), simulator.Size{N: shapeCapacity})
		}
		say(cmd.ErrOrStderr(), "no trace named, so these are generated workloads; name a file, or - for standard input")
	}
	return s.output.publish(cmd, paths, func() (*report.Document, error) {
		jobs := s.jobs(paths)
		if err := s.replayAll(cmd, jobs); err != nil {
			return nil, err
		}
		return s.document(s.findings(jobs)), nil
	})
}

// chooseBaseline adds a baseline that was named to the policies.
func (s *simulation) chooseBaseline() error {
	runs := func(name string) bool {
		return slices.ContainsFunc(s.options.Policies, func(d simulator.Definition) bool { return d.Name == name })
	}
	if s.baseline == "" {
		usual := []string{"lru", "fifo"}
		if i := slices.IndexFunc(usual, runs); i >= 0 {
			s.baseline = usual[i]
		}
		return nil
	}
	named, err := simulator.Select(s.known, s.baseline)
	switch {
	case err != nil:
		return usagef("--baseline: %w", err)
	case len(named) != 1:
		return usagef("--baseline names %d policies, and takes one", len(named))
	}
	if s.baseline = named[0].Name; !runs(s.baseline) {
		s.options.Policies = append(s.options.Policies, named[0])
	}
	return nil
}

func (s *simulation) jobs(paths []string) (jobs []job) {
	if len(paths) > 0 {
		return []job{{open: files(paths, s.reading)}}
	}
	for _, name := range traces.Shapes() {
		jobs = append(jobs, job{open: func() (*traces.Reader, error) { return traces.Shape(name, shapeCapacity, s.options.Seed) }})
	}
	return jobs
}

func (s *simulation) findings(jobs []job) findings {
	f := findings{asked: s.asked, baseline: s.baseline, each: s.each}
	for _, j := range jobs {
		if j.err != nil {
			f.failures = append(f.failures, failure{j.path, j.err})
		} else {
			f.reports = append(f.reports, j.report)
		}
	}
	return f
}

func (s *simulation) document(f findings) (d *report.Document) {
	if s.target > 0 {
		d = targetDocument(f.reports, s.target)
	} else {
		d = f.document(s.timeline)
	}
	f.addFailures(d)
	return d
}

// optionsFor counts a recording in the unit of its cache's limit, unless told otherwise.
func (s *simulation) optionsFor(trace traces.Info) simulator.Options {
	options := s.options
	if !s.unitChosen {
		options.Bytes = trace.Live.ByCost
	}
	return options
}

func (s *simulation) replay(cmd *cobra.Command, source opener) (r *simulator.Report, err error) {
	in, err := openInput(cmd, source)
	if err != nil {
		return nil, err
	}
	defer in.close()
	if s.target > 0 {
		r, err = simulator.SmallestSize(cmd.Context(), in, s.optionsFor(in.Info()), s.target)
	} else {
		r, err = simulator.Run(cmd.Context(), in, s.optionsFor(in.Info()))
	}
	if err != nil {
		return nil, err
	}
	r.Warnings = slices.Concat(in.Warnings(), r.Warnings)
	for _, result := range r.Results {
		if result.HitRatio() < s.target {
			r.Warnings = append(r.Warnings, fmt.Sprintf("%s: %s reaches only %.2f%%, even with room for the whole trace",
				r.Trace.Name, result.Policy, 100*result.HitRatio()))
		}
	}
	return r, nil
}
