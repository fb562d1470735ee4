package project

import (
	"io/fs"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const root = "../.."

// filesEndingIn returns the repository's files with the given ending, by path.
func filesEndingIn(t *testing.T, ending string) map[string]string {
	t.Helper()
	tree, files := os.DirFS(root), map[string]string{}
	require.NoError(t, fs.WalkDir(tree, ".", func(name string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case d.IsDir() && (path.Base(name) == ".git" || path.Base(name) == "testdata"):
			return fs.SkipDir
		case strings.HasSuffix(name, ending):
			content, err := fs.ReadFile(tree, name)
			files[name] = strings.ReplaceAll(string(content), "\r\n", "\n")
			return err
		}
		return nil
	}))
	require.NotEmpty(t, files)
	return files
}
