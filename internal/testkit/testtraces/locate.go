package testtraces

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

const filesList = "internal/testkit/testtraces/files.csv"

// verified holds the paths whose checksums have matched.
var verified sync.Map

// Locate returns the path of a public trace, after checking the file against its checksum.
// If the file is absent, the error matches [io/fs.ErrNotExist].
func Locate(file string) (string, error) {
	records := table("files.csv")
	i := slices.IndexFunc(records, func(record []string) bool { return record[0] == file })
	if i < 1 {
		return "", fmt.Errorf("%s is not listed in %s", file, filesList)
	}
	want, source := records[i][1], records[i][3]

	path := filepath.Join(folder(), file)
	if _, ok := verified.Load(path); ok {
		return path, nil
	}
	got, err := checksum(path)
	if err != nil {
		return "", fmt.Errorf("%w: set WINNOW_TRACES to the folder of the public traces, which %s lists", err, filesList)
	}
	if got != want {
		return "", fmt.Errorf("%s has SHA-256 %s, but the expected figures are for %s, from %s", path, got, want, source)
	}
	verified.Store(path, true)
	return path, nil
}

func checksum(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	sum := sha256.New()
	_, err = io.Copy(sum, f)
	return hex.EncodeToString(sum.Sum(nil)), err
}

func folder() string {
	dir := cmp.Or(os.Getenv("WINNOW_TRACES"), filepath.Join("..", "shared", "traces"))
	if filepath.IsAbs(dir) {
		return dir
	}
	return filepath.Join(repositoryRoot(), dir)
}

// repositoryRoot also works from the modules that are nested in the repository.
func repositoryRoot() string {
	start, err := os.Getwd()
	if err != nil {
		return "."
	}
	for dir := start; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "internal", "testkit")); err == nil {
			return dir
		}
	}
	return start
}
