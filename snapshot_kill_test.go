//go:build unix

package winnow_test

import (
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	killedEntries  = 10_000
	killedVariable = "WINNOW_TEST_SAVE_UNTIL_KILLED"
)

func TestSaveFileSurvivesKill(t *testing.T) {
	if testing.Short() {
		t.Skip("starts 50 processes")
	}
	c := newCache(t, intOptions{MaxEntries: killedEntries})
	fill(t, c, 0, killedEntries)
	if path := os.Getenv(killedVariable); path != "" {
		saveUntilKilled(t, c, path)
	}

	dir := t.TempDir()
	path, start := filepath.Join(dir, "cache"), time.Now()
	require.NoError(t, c.SaveFile(path))
	oneSave, random := min(time.Since(start), 20*time.Millisecond), rand.New(rand.NewPCG(1, 2))
	for range 50 {
		killAfter(t, path, time.Duration(random.Int64N(int64(2*oneSave))))
		c.Clear()
		require.NoError(t, c.LoadFile(path))
		require.Equal(t, killedEntries, c.Len())
	}
	files, err := os.ReadDir(dir)
	require.NoError(t, err)
	t.Logf("%d of 50 kills left a save unfinished", len(files)-1)
	require.Greater(t, len(files), 10, "too few kills came during a save")
}

// saveUntilKilled also gives up if its parent has gone, as its output then fails.
func saveUntilKilled(t *testing.T, c *intCache, path string) {
	for {
		_, err := os.Stdout.WriteString(".")
		require.NoError(t, err)
		require.NoError(t, c.SaveFile(path))
	}
}

func killAfter(t *testing.T, path string, delay time.Duration) {
	self, err := os.Executable()
	require.NoError(t, err)
	child := exec.Command(self, "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), killedVariable+"="+path)
	output, err := child.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, child.Start())
	_, err = io.ReadFull(output, make([]byte, 1))
	require.NoError(t, err)
	time.Sleep(delay)
	require.NoError(t, child.Process.Kill())
	require.ErrorContains(t, child.Wait(), "killed")
}
