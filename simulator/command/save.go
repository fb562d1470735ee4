package command

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
)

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
	existing, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return replace(path, nil, write)
	case err != nil:
		return saveError(path, err)
	case isInput(existing, inputs):
		return fmt.Errorf("cannot save to %s: it is one of the inputs", path)
	case existing.IsDir():
		return fmt.Errorf("cannot save to %s: it is a directory", path)
	}
	// Opening it also refuses a read-only file, which a rename would replace.
	file, err := interruptibly(cmd.Context(), func() (*os.File, error) { return os.OpenFile(path, os.O_WRONLY, 0) })
	if err != nil {
		return saveError(path, err)
	}
	if !existing.Mode().IsRegular() { // a device or a pipe, which must stay one
		return errors.Join(write(file), file.Close())
	}
	_ = file.Close() // nothing was written
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return saveError(path, err)
	}
	return replace(target, existing, write)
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

func replace(path string, existing fs.FileInfo, write func(io.Writer) error) (err error) {
	// Unlike os.CreateTemp, this leaves a new file's permissions to the umask.
	draft := filepath.Join(filepath.Dir(path), ".winnow-"+rand.Text())
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return saveError(path, err)
	}
	defer func() {
		if err != nil {
			_ = file.Close()
			_ = os.Remove(draft)
		}
	}()
	if existing != nil {
		_ = file.Chmod(existing.Mode().Perm()) // not every file system has permissions
	}
	if err := write(file); err != nil {
		return err
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return saveError(path, err)
	}
	if err := os.Rename(draft, path); err != nil {
		return saveError(path, err)
	}
	return nil
}

// saveError names the file that the user asked for, and not its draft.
func saveError(path string, err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathError.Err
	}
	return fmt.Errorf("cannot save to %s: %w", path, err)
}
