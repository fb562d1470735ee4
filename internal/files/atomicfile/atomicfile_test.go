package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func text(s string) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := io.WriteString(w, s)
		return err
	}
}

func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	all := map[string]string{}
	for _, file := range files {
		data, err := os.ReadFile(filepath.Join(dir, file.Name()))
		require.NoError(t, err)
		all[file.Name()] = string(data)
	}
	return all
}

func TestAFailureLeavesTheOldFileAndNothingElse(t *testing.T) {
	dir, failure := t.TempDir(), errors.New("failure")
	path := filepath.Join(dir, "file")
	require.NoError(t, Write(path, text("old")))
	assert.ErrorIs(t, Write(path, func(w io.Writer) error { return errors.Join(text("new")(w), failure) }), failure)
	assert.Panics(t, func() { _ = Write(path, func(io.Writer) error { panic(failure) }) })
	assert.Equal(t, map[string]string{"file": "old"}, contents(t, dir))
}

func TestLinksStayAndTheFileIsPrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs symbolic links and Unix permissions")
	}
	t.Chdir(t.TempDir())
	require.NoError(t, os.Symlink("target", "link"))
	require.NoError(t, Write("link", text("first")))
	require.NoError(t, os.Chmod("target", 0o644))
	require.NoError(t, Write("link", text("second")))
	assert.Equal(t, map[string]string{"link": "second", "target": "second"}, contents(t, "."))
	info, err := os.Stat("target")
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode())

	require.NoError(t, os.Symlink("loop", "loop"))
	assert.ErrorContains(t, Write("loop", text("")), "too many symbolic links")
}

func TestASharedFileHasOrdinaryPermissions(t *testing.T) {
	t.Chdir(t.TempDir())
	mode := func(path string) os.FileMode {
		info, err := os.Stat(path)
		require.NoError(t, err)
		return info.Mode()
	}
	require.NoError(t, os.WriteFile("plain", nil, 0o666))
	require.NoError(t, WriteShared("new", text("")))
	assert.Equal(t, mode("plain"), mode("new"))

	for _, perm := range []os.FileMode{0o600, 0o666} {
		require.NoError(t, os.Chmod("plain", perm))
		want := mode("plain")
		require.NoError(t, WriteShared("plain", text("")))
		assert.Equal(t, want, mode("plain"))
	}
}

func TestOddPaths(t *testing.T) {
	dir := t.TempDir()
	assert.ErrorContains(t, Write(dir, text("")), "not a regular file")
	assert.ErrorContains(t, Write("", text("")), "empty")
	assert.ErrorIs(t, Write(filepath.Join(dir, "absent", "file"), text("")), os.ErrNotExist)
	assert.NoError(t, Write(filepath.Join(dir, "a"+strings.Repeat("é", 120)), text("")))
}

func TestOnlyAbandonedTemporariesAreRemoved(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, age := range map[string]time.Duration{
		".file.partial-1": time.Hour, ".file.partial-2": 0, ".file.partial-notes": time.Hour, ".other.partial-3": time.Hour,
	} {
		require.NoError(t, os.WriteFile(name, nil, 0o600))
		require.NoError(t, os.Chtimes(name, time.Time{}, time.Now().Add(-age)))
	}
	require.NoError(t, Write("file", text("")))
	assert.Equal(t, map[string]string{"file": "", ".file.partial-2": "", ".file.partial-notes": "", ".other.partial-3": ""}, contents(t, "."))
}

func ExampleWrite() {
	dir, _ := os.MkdirTemp("", "example")
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "greeting")
	_ = Write(path, text("hello"))
	data, _ := os.ReadFile(path)
	fmt.Println(string(data))
	// Output: hello
}
