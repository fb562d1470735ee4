//go:build unix

package command_test

import (
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func process(t *testing.T, line string) *exec.Cmd {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, strings.Fields(line)...)
	cmd.Env = append(os.Environ(), asCommand+"=1", "TMPDIR=.")
	return cmd
}

func TestStandardInputTakesEveryPass(t *testing.T) {
	inDir(t, nil)
	cmd := process(t, "simulate - --policy opt --size 100% --output csv")
	cmd.Stdin = strings.NewReader(sample)
	out, err := cmd.Output()
	require.NoError(t, err)
	assert.Contains(t, string(out), ",opt,3,8,5,3,60,")
}

func TestCtrlCEndsAWaitAndLeavesNothing(t *testing.T) {
	for _, line := range []string{"simulate - --save out.html", "convert - --save out.csv.zst", "convert - --to oracle-general", "inspect -"} {
		inDir(t, nil)
		var stdout, stderr strings.Builder
		cmd := process(t, line)
		cmd.Stdout, cmd.Stderr = &stdout, &stderr
		stdin, err := cmd.StdinPipe()
		require.NoError(t, err)
		require.NoError(t, cmd.Start())
		// This is more than a pipe holds, so the command is reading by the time it is written.
		_, err = io.WriteString(stdin, strings.Repeat("12345\n", 300_000))
		require.NoError(t, err)

		require.NoError(t, cmd.Process.Signal(os.Interrupt))
		require.Error(t, cmd.Wait())
		assert.Equal(t, 130, cmd.ProcessState.ExitCode())
		assert.Equal(t, "winnow: interrupted\n", stderr.String())
		assert.Empty(t, stdout.String())
		left, err := filepath.Glob("*")
		require.NoError(t, err)
		assert.Equal(t, []string{"t.csv"}, left)
	}
}

func TestAnInputIsNeverOverwritten(t *testing.T) {
	inDir(t, nil)
	require.NoError(t, os.Symlink("t.csv", "soft.csv"))
	require.NoError(t, os.Link("t.csv", "hard.csv"))
	for _, verb := range []string{"simulate", "inspect", "convert"} {
		for _, target := range []string{"./t.csv", "soft.csv", "hard.csv"} {
			assert.Contains(t, try(t, verb+" t.csv --save "+target).stderr, "one of the inputs")
		}
	}

	file, err := os.OpenFile("t.csv", os.O_RDWR|os.O_APPEND, 0)
	require.NoError(t, err)
	defer file.Close()
	fromIt, ontoIt := process(t, "convert - --save t.csv"), process(t, "convert t.csv")
	fromIt.Stdin, ontoIt.Stdout = file, file
	assert.Error(t, fromIt.Run())
	assert.Error(t, ontoIt.Run())
	assertHolds(t, "t.csv", sample)
}

func TestSaveKeepsALinkAndAMode(t *testing.T) {
	inDir(t, map[string]string{"private.txt": "old"})
	require.NoError(t, os.Symlink("private.txt", "link.txt"))
	winnow(t, "generate loop --requests 2 --save link.txt")

	assertHolds(t, "private.txt", "0\n1\n")
	info, err := os.Stat("private.txt")
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode())
	assert.Contains(t, try(t, "simulate t.csv --save nowhere/r.html").stderr, "cannot save to nowhere/r.html: no such file")
}

func TestSaveWritesThroughADanglingLinkAndIntoAPipe(t *testing.T) {
	inDir(t, nil)
	require.NoError(t, os.Symlink("later.txt", "link.txt"))
	winnow(t, "generate loop --requests 2 --save link.txt")
	assertHolds(t, "later.txt", "0\n1\n")

	out, err := process(t, "generate loop --requests 2 --save /dev/stdout").Output()
	require.NoError(t, err)
	assert.Equal(t, "0\n1\n", string(out))
}
