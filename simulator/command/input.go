package command

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/traces"
)

// inputFlags adds the flags that say how to read a trace.
func inputFlags(cmd *cobra.Command, options *traces.Options) {
	formatFlag(cmd, &options.Format, "format", traces.Formats(),
		"the trace's format (default: detected)\n"+wrap(strings.Join(traces.Formats(), ", ")))
	for _, column := range []struct {
		name, holds string
		target      *string
	}{
		{"key", "keys, or several, as in host,path", &options.Columns.Key},
		{"size", "sizes, or - for none", &options.Columns.Size},
		{"time", "times, or - for none", &options.Columns.Time},
		{"op", "operations, or - for none", &options.Columns.Op},
		{"ttl", "TTLs, or - for none", &options.Columns.TTL},
		{"latency", "load times, or - for none", &options.Columns.Latency},
	} {
		cmd.Flags().StringVar(column.target, column.name+"-column", "", "the `name` or number of the column of "+column.holds)
	}
	cmd.Flags().StringVar(&options.KeyPattern, "key-pattern", "", "cut each key to what this `regexp`, or its groups, match")
	cmd.Flags().Var(parsed{kind: "condition", set: func(text string) error {
		options.Where = strings.TrimPrefix(options.Where+" && "+text, " && ")
		return nil
	}}, "where", "keep the rows where this holds, as in status<400 or url!~^/health;\nit may be given several times")
	cmd.Flags().StringVar(&options.Pattern, "pattern", "", "read a log by this `regexp`, whose named groups are its columns")
	shareFlag(cmd, &options.MaxSkipped, "max-skipped", "the share of a log's lines that may be broken (default 5%)")
	unitFlag(cmd, &options.TimeUnit, "time-unit", "times")
	unitFlag(cmd, &options.TTLUnit, "ttl-unit", "TTLs")
	unitFlag(cmd, &options.LatencyUnit, "latency-unit", "latencies")
}

func unitFlag(cmd *cobra.Command, target *time.Duration, name, of string) {
	units := []string{"s", "ms", "us", "ns"}
	cmd.Flags().Var(parsed{kind: "unit", set: func(text string) (err error) {
		if !slices.Contains(units, text) {
			return errors.New("choose from " + strings.Join(units, ", "))
		}
		*target, err = time.ParseDuration("1" + text)
		return err
	}}, name, "the unit of "+of+" that are plain numbers: s, ms, us or ns")
	complete(cmd, name, cobra.FixedCompletions(units, cobra.ShellCompDirectiveNoFileComp))
}

// wrap breaks text into lines that fit beside a flag's name.
func wrap(text string) string {
	const width = 60
	if cut := strings.LastIndexByte(text[:min(len(text), width)], ' '); len(text) > width && cut > 0 {
		return text[:cut] + "\n" + wrap(text[cut+1:])
	}
	return text
}

func needsTrace(_ *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.New("name a trace file, or - for standard input")
	}
	return nil
}

// input is a trace whose reads give way to Ctrl-C, even while they wait on a silent pipe.
type input struct {
	*traces.Reader
	ctx context.Context
}

// An opener puts off opening a trace, which can wait on a pipe, until the output is known to be sound.
type opener func() (*traces.Reader, error)

// openInput says how the trace is understood before the long work starts, so that a wrong guess costs no wait.
func openInput(cmd *cobra.Command, open opener) (*input, error) {
	reader, err := interruptibly(cmd.Context(), open)
	if err != nil {
		return nil, err
	}
	for _, paragraph := range reader.Understood() {
		say(cmd.ErrOrStderr(), flagNames.Replace(paragraph))
	}
	return &input{reader, cmd.Context()}, nil
}

func files(paths []string, options traces.Options) opener {
	return func() (*traces.Reader, error) {
		reader, err := traces.Open(paths, options)
		return reader, withFlagNames(err)
	}
}

// flagNames turns the options that package traces speaks of into the flags that set them.
var flagNames = strings.NewReplacer(
	"Options.Columns.Key", "--key-column", "Options.Columns.Size", "--size-column", "Options.Columns.Time", "--time-column",
	"Options.Columns.Op", "--op-column", "Options.Columns.TTL", "--ttl-column", "Options.Columns.Latency", "--latency-column",
	"Options.TimeUnit", "--time-unit", "Options.TTLUnit", "--ttl-unit", "Options.LatencyUnit", "--latency-unit",
	"Options.Format", "--format", "Options.Pattern", "--pattern", "Options.KeyPattern", "--key-pattern",
	"Options.Where", "--where", "Options.MaxSkipped", "--max-skipped",
)

func withFlagNames(err error) error {
	if err != nil && strings.Contains(err.Error(), "Options.") {
		return errors.New(flagNames.Replace(err.Error()))
	}
	return err
}

func (in *input) Warnings() []string {
	warnings := in.Reader.Warnings()
	for i, warning := range warnings {
		warnings[i] = flagNames.Replace(warning)
	}
	return warnings
}

func (in *input) Read(batch []traces.Request) (int, error) {
	n, err := interruptibly(in.ctx, func() (int, error) { return in.Reader.Read(batch) })
	return n, withFlagNames(err)
}

// close leaves the reader alone after an interruption, as a read may still be using it.
func (in *input) close() {
	if in.ctx.Err() == nil {
		_ = in.Close() // it was only read
	}
}

// interruptibly stops waiting for call once ctx ends, and leaves it to finish or not.
func interruptibly[T any](ctx context.Context, call func() (T, error)) (zero T, _ error) {
	if ctx.Err() != nil {
		return zero, context.Cause(ctx)
	}
	var value T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return zero, context.Cause(ctx)
	}
}
