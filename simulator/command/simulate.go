package command

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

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
	each     bool
	timeline bool
}

func newSimulate(known, extra []simulator.Definition) *cobra.Command {
	s := &simulation{known: known}
	cmd := &cobra.Command{
		Use:   "simulate [TRACE...]",
		Short: "Replay a trace against policies, at several cache sizes",
		Long: `Replay a trace against policies, at several cache sizes.

Several files are read in order as one trace, and - is standard input. With no
trace, the policies are compared on twelve generated workloads.`,
		Example: `  winnow simulate
  winnow simulate access.csv --save report.html
  winnow simulate P3.lis.zst --format arc --policy winnow,lru,opt --size 1000,5%
  winnow simulate cdn.csv --size 128MiB,1GiB --warmup 10% --output csv
  winnow simulate access.csv --target 90%
  winnow simulate queries.csv --minimize time --policy winnow,gdsf,lru
  winnow simulate access.csv --policy w-tinylfu:window=0.01/0.2,winnow:recency=on/off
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
	flags.Var(parsed{kind: "reads", set: s.setWarmUp}, "warmup", "leave the first reads out of the figures: a count, or a percentage")
	flags.BoolVar(&s.timeline, "timeline", false, "give the hit ratio over time")
	countFlag(cmd, &s.options.Interval, "interval", "the reads in each step of the timeline (default: up to 128 steps)")
	flags.BoolVar(&s.each, "each", false, "treat each file as a trace of its own")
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
		s.options.Sizes = append(s.options.Sizes, size)
	}
	return nil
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
	s.options.WarmUp, s.options.WarmUpShare = 0, 0
	if count, err := parseCount(text); err == nil && count >= 0 {
		s.options.WarmUp = count
	} else if share, ok := parseShare(text); ok && share < 1 {
		s.options.WarmUpShare = share
	} else {
		return errors.New("must be a number of reads, or a percentage below 100%")
	}
	return nil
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
	if len(paths) == 0 {
		if s.reading != (traces.Options{}) {
			return usagef("there is no trace to read; name a file, or - for standard input")
		}
		if len(s.options.Sizes) == 0 && s.options.Points == 0 && s.target == 0 {
			s.options.Sizes = []simulator.Size{{N: shapeCapacity}}
		}
		say(cmd.ErrOrStderr(), "no trace named, so these are generated workloads; name a file, or - for standard input")
	}
	return s.output.publish(cmd, paths, func() (*report.Document, error) {
		reports, err := s.replayAll(cmd, s.sources(paths))
		if err != nil {
			return nil, err
		}
		if s.each {
			nameApart(reports, paths)
		}
		if s.target > 0 {
			return targetDocument(reports, s.target), nil
		}
		return simulationDocument(reports, s.timeline || s.options.Interval > 0), nil
	})
}

// nameApart gives a trace its whole path for a name, where another's file has the same name.
func nameApart(reports []*simulator.Report, paths []string) {
	uses := map[string]int{}
	for _, r := range reports {
		uses[r.Trace.Name]++
	}
	for i, path := range paths {
		if trace := &reports[i].Trace; uses[trace.Name] > 1 {
			trace.Name = path
		}
	}
}

func (s *simulation) sources(paths []string) []opener {
	var sources []opener
	switch {
	case len(paths) == 0:
		for _, name := range traces.Shapes() {
			sources = append(sources, func() (*traces.Reader, error) { return traces.Shape(name, shapeCapacity, s.options.Seed) })
		}
	case s.each:
		for path := range slices.Chunk(paths, 1) {
			sources = append(sources, files(path, s.reading))
		}
	default:
		sources = append(sources, files(paths, s.reading))
	}
	return sources
}

func (s *simulation) replayAll(cmd *cobra.Command, sources []opener) ([]*simulator.Report, error) {
	bar := newProgress(cmd.ErrOrStderr())
	defer bar.clear()
	var reports []*simulator.Report
	for i, source := range sources {
		s.options.Progress = bar.update
		if len(sources) > 1 {
			s.options.Progress = func(stage string, done, total int64) {
				bar.update(fmt.Sprintf("trace %d of %d: %s", i+1, len(sources), stage), done, total)
			}
		}
		r, err := s.replay(cmd, source)
		if err != nil {
			return nil, err
		}
		bar.clear()
		warn(cmd, r.Warnings)
		reports = append(reports, r)
	}
	return reports, nil
}

func (s *simulation) replay(cmd *cobra.Command, source opener) (r *simulator.Report, err error) {
	in, err := openInput(cmd.Context(), source)
	if err != nil {
		return nil, err
	}
	defer in.close()
	if s.target > 0 {
		r, err = simulator.SmallestSize(cmd.Context(), in, s.options, s.target)
	} else {
		r, err = simulator.Run(cmd.Context(), in, s.options)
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
