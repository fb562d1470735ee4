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
		{"key", "keys", &options.Columns.Key},
		{"size", "sizes, or - for none", &options.Columns.Size},
		{"time", "times, or - for none", &options.Columns.Time},
		{"op", "operations, or - for none", &options.Columns.Op},
		{"ttl", "TTLs, or - for none", &options.Columns.TTL},
		{"latency", "load times, or - for none", &options.Columns.Latency},
	} {
		cmd.Flags().StringVar(column.target, column.name+"-column", "", "the `name` or number of the column of "+column.holds)
	}
	unitFlag(cmd, &options.TimeUnit, "time-unit", "times")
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

func openInput(ctx context.Context, open opener) (*input, error) {
	reader, err := interruptibly(ctx, open)
	if err != nil {
		return nil, err
	}
	return &input{reader, ctx}, nil
}

func files(paths []string, options traces.Options) opener {
	return func() (*traces.Reader, error) { return traces.Open(paths, options) }
}

func (in *input) Read(batch []traces.Request) (int, error) {
	return interruptibly(in.ctx, func() (int, error) { return in.Reader.Read(batch) })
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
