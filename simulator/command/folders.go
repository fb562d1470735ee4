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
		found, skipped, err := filesIn(path)
		if err != nil {
			return nil, err
		}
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

// filesIn passes over hidden files in silence. It lists a folder that cannot be read as a file, which
// then fails like any other.
func filesIn(folder string) (found, skipped []string, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		switch path := filepath.Join(folder, name); {
		case err != nil:
			found = append(found, path)
		case name == ".":
		case strings.HasPrefix(entry.Name(), ".") && entry.IsDir():
			return fs.SkipDir
		case strings.HasPrefix(entry.Name(), "."), entry.IsDir():
		case notATrace.MatchString(entry.Name()), entry.Type()&^fs.ModeSymlink != 0:
			skipped = append(skipped, name)
		default:
			found = append(found, path)
		}
		return nil
	})
	return found, skipped, err
}
