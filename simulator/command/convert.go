package command

import (
	"cmp"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/files/formatname"
	"github.com/winnow/winnow/traces"
)

func newConvert() *cobra.Command {
	var options traces.Options
	out := traceOutput{fallback: "csv"}
	cmd := &cobra.Command{
		Use:   "convert TRACE...",
		Short: "Write a trace in another format",
		Long: `Write a trace in another format.

Several files are joined in order. A text key is written as its 64-bit hash, and
a warning lists any field that the new format cannot carry.`,
		Example: `  winnow convert P3.lis.zst --save P3.csv
  winnow convert monday.csv tuesday.csv --to oracle-general --save week.bin.zst`,
		Args: needsTrace,
		RunE: func(cmd *cobra.Command, paths []string) error { return out.copy(cmd, paths, files(paths, options)) },
	}
	cmd.Flags().SortFlags = false
	out.addFlags(cmd)
	inputFlags(cmd, &options)
	return cmd
}

// traceOutput holds the flags of a command that writes a trace.
type traceOutput struct {
	format, fallback, path string
}

func (o *traceOutput) addFlags(cmd *cobra.Command) {
	formatFlag(cmd, &o.format, "to", traces.WritableFormats(),
		"the format to write (default: by the name given to --save, or "+o.fallback+")\n"+wrap(strings.Join(traces.WritableFormats(), ", ")))
	saveFlag(cmd, &o.path)
}

func (o *traceOutput) copy(cmd *cobra.Command, inputs []string, source opener) error {
	o.format = cmp.Or(o.format, formatname.OfPath(traces.Formats(), o.path), o.fallback)
	if !slices.Contains(traces.WritableFormats(), o.format) {
		return usagef("the %s format can be read but not written; choose another with --to", o.format)
	}
	return save(cmd, o.path, inputs, func(w io.Writer) error {
		in, err := openInput(cmd, source)
		if err != nil {
			return err
		}
		defer in.close()
		return o.write(cmd, w, in)
	})
}

func (o *traceOutput) write(cmd *cobra.Command, w io.Writer, in *input) error {
	writer, err := traces.NewWriter(w, o.format, in.Info())
	if err != nil {
		return err
	}
	bar := newProgress(cmd.ErrOrStderr())
	if isTerminal(w) {
		bar = &progress{} // it would run into the requests
	}
	err = pump(in, writer, bar)
	// To finish oracle-general takes a pass over the whole trace, which Ctrl-C must not wait for.
	_, closeErr := interruptibly(cmd.Context(), func() (struct{}, error) { return struct{}{}, writer.Close() })
	bar.clear()
	if err := cmp.Or(err, closeErr); err != nil {
		return err
	}
	warn(cmd, in.Warnings())
	if lost := writer.Lost(); len(lost) > 0 {
		warn(cmd, []string{"the " + o.format + " format does not carry " + strings.Join(lost, ", ")})
	}
	return nil
}

func pump(in *input, writer *traces.Writer, bar *progress) error {
	batch := make([]traces.Request, 1<<13)
	for {
		n, err := in.Read(batch)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := writer.Write(batch[:n]); err != nil {
			return err
		}
		done, total := in.Progress()
		bar.update("writing", done, total)
	}
}
