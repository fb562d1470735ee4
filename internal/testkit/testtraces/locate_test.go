package testtraces

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLocateTellsAnAbsentFileFromAWrongOne(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("WINNOW_TRACES", dir)
	_, err := Locate("gli.trace.gz")
	require.ErrorIs(t, err, fs.ErrNotExist)

	require.NoError(t, os.WriteFile(filepath.Join(dir, "gli.trace.gz"), []byte("1\n"), 0o600))
	_, err = Locate("gli.trace.gz")
	require.ErrorContains(t, err, "gli.trace.gz has SHA-256 4355a46b")
	assert.NotErrorIs(t, err, fs.ErrNotExist)

	_, err = Locate("unknown")
	assert.ErrorContains(t, err, "unknown is not listed")
}

func TestEveryRowsFileIsListed(t *testing.T) {
	t.Setenv("WINNOW_TRACES", t.TempDir())
	files := slices.Concat(WithSizes, WithoutSizes)
	for _, row := range slices.Concat(SuiteRows(), ServiceRows()) {
		files = append(files, File{row.Name, row.Format})
	}
	require.Len(t, files, 9+38+16)
	for _, f := range files {
		_, err := Locate(f.Name)
		assert.ErrorIs(t, err, fs.ErrNotExist, f.Name)
	}
}

func TestEveryListedFileHasItsChecksum(t *testing.T) {
	for _, record := range table("files.csv")[1:] {
		assert.FileExists(t, Path(t, record[0]))
	}
}
