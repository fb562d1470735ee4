package command

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

// notATrace matches what comes with a set of traces. Read as lists of keys, these would give rows.
var notATrace = regexp.MustCompile(`(?i)^(readme|licen[cs]e|copying|notice|(md5|sha\d*)sums?)(\.\w+)?$|\.(md|html?|pdf|md5|sha\d*|resume)$`)

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return path != "-" && err == nil && info.IsDir()
}

// isStream reports whether a path is standard input or a pipe, which cannot be read twice.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// expandFolders replaces each folder with the files in and below it, in order of name.
func expandFolders(cmd *cobra.Command, paths []string) ([]string, error) {
	var expanded []string
	for _, path := range paths {
		if !isFolder(path) {
			expanded = append(expanded, path)
			continue
		}
		found, skipped := filesIn(path)
		if len(found) == 0 {
			return nil, fmt.Errorf("%s: the folder holds no traces", path)
		}
		if len(skipped) > 0 {
			say(cmd.ErrOrStderr(), fmt.Sprintf("%s: not taken for traces: %s", path, strings.Join(skipped, ", ")))
		}
		expanded = append(expanded, found...)
	}
	return expanded, nil
}

// listing is what a folder holds. It follows links, and enters no folder twice.
type listing struct {
	root           string
	found, skipped []string
	entered        map[string]bool // by real path
}

func filesIn(folder string) (found, skipped []string) {
	l := listing{root: folder, entered: map[string]bool{}}
	// A link to a folder above would bring in all that lies beside this one.
	for path := realPath(folder); path != filepath.Dir(path); path = filepath.Dir(path) {
		l.entered[filepath.Dir(path)] = true
	}
	l.enter(".")
	return l.found, l.skipped
}

// enter passes over hidden files in silence. It lists a folder that cannot be read as a file, which
// then fails like any other.
func (l *listing) enter(name string) {
	folder := filepath.Join(l.root, name)
	resolved := realPath(folder)
	if l.entered[resolved] {
		l.skipped = append(l.skipped, name)
		return
	}
	l.entered[resolved] = true
	entries, err := os.ReadDir(folder)
	if err != nil {
		l.found = append(l.found, folder)
	}
	for _, entry := range entries {
		below := filepath.Join(name, entry.Name())
		switch path := filepath.Join(l.root, below); {
		case strings.HasPrefix(entry.Name(), "."):
		case entry.IsDir(), isFolder(path):
			l.enter(below)
		case notATrace.MatchString(entry.Name()), entry.Type()&^fs.ModeSymlink != 0:
			l.skipped = append(l.skipped, below)
		default:
			l.found = append(l.found, path)
		}
	}
}

// realPath makes a path absolute and free of links, as far as it can.
func realPath(path string) string {
	if dir, err := os.Getwd(); err == nil && !filepath.IsAbs(path) {
		path = dir + string(filepath.Separator) + path // Join would apply ".." before the links in dir
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	return path
}
