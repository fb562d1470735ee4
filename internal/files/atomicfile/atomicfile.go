// Package atomicfile replaces a file so that a crash at any moment leaves either
// the old contents or the new.
package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const (
	marker = ".partial-"
	// abandonedAfter is how long a temporary file must have gone unwritten for its
	// writer to count as dead.
	abandonedAfter = 10 * time.Minute
	maxLinks       = 40
	// maxStem keeps a temporary file's name within the usual 255 bytes.
	maxStem = 200
)

// Write gives path the contents that fill writes, readable by its owner only. If
// path is a symbolic link, the link stays and its target is replaced.
func Write(path string, fill func(io.Writer) error) error { return write(path, false, fill) }

// WriteShared is [Write] with ordinary permissions: those that the file has, or
// for a new one those that the umask leaves.
func WriteShared(path string, fill func(io.Writer) error) error { return write(path, true, fill) }

func write(path string, shared bool, fill func(io.Writer) error) error {
	path, err := follow(path)
	if err != nil {
		return err
	}
	dir, name := filepath.Split(path)
	dir = cmp.Or(dir, "."+string(filepath.Separator))
	prefix := "." + strings.ToValidUTF8(name[:min(len(name), maxStem)], "") + marker
	removeAbandoned(dir, prefix)

	temporary, err := create(dir+prefix, path, shared)
	if err != nil {
		return err
	}
	renamed := false
	defer func() { // also if fill panics
		if !renamed {
			temporary.Close()
			os.Remove(temporary.Name())
		}
	}()
	if err := fill(temporary); err != nil {
		return err
	}
	if err := errors.Join(temporary.Sync(), temporary.Close()); err != nil {
		return err
	}
	if err := os.Rename(temporary.Name(), path); err != nil {
		return err
	}
	renamed = true
	syncDirectory(dir)
	return nil
}

// create makes the temporary file for path, which os.CreateTemp could only make
// private. The permissions are set before anything is written.
func create(prefix, path string, shared bool) (*os.File, error) {
	const flags = os.O_WRONLY | os.O_CREATE | os.O_EXCL
	name := prefix + strconv.FormatUint(rand.Uint64(), 10)
	if !shared {
		return os.OpenFile(name, flags, 0o600)
	}
	old, err := os.Stat(path)
	if err != nil {
		return os.OpenFile(name, flags, 0o666)
	}
	file, err := os.OpenFile(name, flags, old.Mode().Perm())
	if err == nil {
		_ = file.Chmod(old.Mode().Perm()) // undoes the umask, where the file system has permissions
	}
	return file, err
}

// follow returns the regular file that path leads to, which need not exist.
func follow(path string) (string, error) {
	if path == "" {
		return "", errors.New("the path is empty")
	}
	for range maxLinks {
		info, err := os.Lstat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return path, nil
		case err != nil:
			return "", err
		case info.Mode().IsRegular():
			return path, nil
		case info.Mode()&fs.ModeSymlink == 0:
			return "", fmt.Errorf("%s is not a regular file", path)
		}
		target, err := os.Readlink(path)
		if err != nil {
			return "", err
		}
		if dir, _ := filepath.Split(path); !filepath.IsAbs(target) {
			target = dir + target // Join would cancel a ".." against a directory that is a link
		}
		path = target
	}
	return "", fmt.Errorf("%s: too many symbolic links", path)
}

// removeAbandoned clears away what crashes have left. It is only housekeeping,
// so it gives up quietly.
func removeAbandoned(dir, prefix string) {
	files, _ := os.ReadDir(dir)
	for _, file := range files {
		number, ours := strings.CutPrefix(file.Name(), prefix)
		if !ours || strings.Trim(number, "0123456789") != "" {
			continue
		}
		if info, err := file.Info(); err == nil && time.Since(info.ModTime()) > abandonedAfter {
			os.Remove(dir + file.Name())
		}
	}
}

// syncDirectory makes the rename outlast a loss of power, where the system can.
// Without it the old contents may return, whole.
func syncDirectory(dir string) {
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync()
		d.Close()
	}
}
