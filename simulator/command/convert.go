package command

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/spf13/cobra"
	"github.com/ulikunitz/xz"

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

var compressors = map[string]func(io.Writer) (io.WriteCloser, error){
	"gz":  func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil },
	"zst": func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) },
	"xz":  func(w io.Writer) (io.WriteCloser, error) { return xz.NewWriter(w) },
}

func (o *traceOutput) addFlags(cmd *cobra.Command) {
	choiceFlag(cmd, &o.format, "to", traces.WritableFormats(),
		"the format to write (default: by the name given to --save, or "+o.fallback+")\n"+wrap(strings.Join(traces.WritableFormats(), ", ")))
	cmd.Flags().StringVar(&o.path, "save", "", "write to this `file`, compressed if it ends in .gz, .zst or .xz")
}

func (o *traceOutput) chosenFormat() string {
	name := o.path
	if compressors[extension(name)] != nil {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	if o.format == "" && slices.Contains(traces.WritableFormats(), extension(name)) {
		return extension(name)
	}
	return cmp.Or(o.format, o.fallback)
}

func (o *traceOutput) copy(cmd *cobra.Command, inputs []string, source func() (*traces.Reader, error)) error {
	if extension(o.path) == "bz2" {
		return usagef("bzip2 can be read but not written; end the name in .gz, .zst or .xz")
	}
	return save(cmd, o.path, inputs, func(w io.Writer) error {
		in, err := openInput(cmd.Context(), source)
		if err != nil {
			return err
		}
		defer in.close()
		compress := compressors[extension(o.path)]
		if compress == nil {
			return o.write(cmd, w, in)
		}
		compressed, err := compress(w)
		if err != nil {
			return err
		}
		return cmp.Or(o.write(cmd, compressed, in), compressed.Close())
	})
}

func (o *traceOutput) write(cmd *cobra.Command, w io.Writer, in *input) error {
	writer, err := traces.NewWriter(w, o.chosenFormat(), in.Info())
	if err != nil {
		return err
	}
	bar := newProgress(cmd.ErrOrStderr())
	if isTerminal(w) {
		bar = &progress{} // it would run into the requests
	}
	err = cmp.Or(pump(in, writer, bar), writer.Close())
	bar.clear()
	if err != nil {
		return err
	}
	warn(cmd, in.Warnings())
	if lost := writer.Lost(); len(lost) > 0 {
		warn(cmd, []string{"the " + o.chosenFormat() + " format does not carry " + strings.Join(lost, ", ")})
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
