package command

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/spf13/cobra"
	"github.com/ulikunitz/xz"

	"github.com/winnow/winnow/internal/errtype"
	"github.com/winnow/winnow/internal/files/atomicfile"
)

func saveFlag(cmd *cobra.Command, path *string) {
	cmd.Flags().StringVar(path, "save", "", "write to this `file`, compressed if it ends in .gz, .zst or .xz")
}

// save runs write on the file at path, or on standard output if there is no path. A file appears
// whole or not at all, and is never one of the inputs. The checks come first, so that a long run does
// not end in a mistake that could have been told at its start.
func save(cmd *cobra.Command, path string, inputs []string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		if stdout, ok := cmd.OutOrStdout().(*os.File); ok {
			if info, err := stdout.Stat(); err == nil && isInput(info, inputs) {
				return errors.New("standard output is redirected to one of the inputs; choose another file")
			}
		}
		return write(cmd.OutOrStdout())
	}
	if extension(path) == "bz2" {
		return usagef("bzip2 can be read but not written; end the name in .gz, .zst or .xz")
	}
	var writeErr error
	err := toFile(cmd, path, inputs, func(w io.Writer) error {
		writeErr = compressed(w, path, write)
		return writeErr
	})
	if err == nil || writeErr != nil {
		return writeErr
	}
	if pathError, ok := errtype.As[*fs.PathError](err); ok {
		err = pathError.Err // its path may be that of a temporary file
	}
	return fmt.Errorf("cannot save to %s: %w", path, err)
}

func toFile(cmd *cobra.Command, path string, inputs []string, write func(io.Writer) error) error {
	existing, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return atomicfile.WriteShared(path, write)
	case err != nil:
		return err
	case isInput(existing, inputs):
		return errors.New("it is one of the inputs")
	case existing.IsDir():
		return errors.New("it is a directory")
	}
	// Opening it also refuses a read-only file, which a rename would replace.
	file, err := interruptibly(cmd.Context(), func() (*os.File, error) { return os.OpenFile(path, os.O_WRONLY, 0) })
	if err != nil {
		return err
	}
	if !existing.Mode().IsRegular() { // a device or a pipe, which must stay one
		return cmp.Or(write(file), file.Close())
	}
	_ = file.Close() // nothing was written
	return atomicfile.WriteShared(path, write)
}

func isInput(output fs.FileInfo, inputs []string) bool {
	for _, path := range inputs {
		info, err := os.Stat(path)
		if path == "-" {
			info, err = os.Stdin.Stat()
		}
		if err == nil && output.Mode().IsRegular() && os.SameFile(info, output) {
			return true
		}
	}
	return false
}

var compressors = map[string]func(io.Writer) (io.WriteCloser, error){
	"gz":  func(w io.Writer) (io.WriteCloser, error) { return gzip.NewWriter(w), nil }, //nolint:unparam // the table fixes the signature
	"zst": func(w io.Writer) (io.WriteCloser, error) { return zstd.NewWriter(w) },
	"xz":  func(w io.Writer) (io.WriteCloser, error) { return xz.NewWriter(w) },
}

// compressed runs write on w, through the compressor that path's extension names, if any.
func compressed(w io.Writer, path string, write func(io.Writer) error) error {
	compress := compressors[extension(path)]
	if compress == nil {
		return write(w)
	}
	compressor, err := compress(w)
	if err != nil {
		return err
	}
	if err := write(compressor); err != nil {
		return err // without Close, as an interrupted write may still be going on
	}
	return compressor.Close()
}

func extension(path string) string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), "."))
}
