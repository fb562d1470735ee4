//go:build !race

// The race detector's shadow memory fits under no limit.

package command_test

import (
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// limited runs the command with about 2 GB of address space, of which Go takes most at its start.
func limited(t *testing.T, line string) (cmd *exec.Cmd, stdout, stderr *strings.Builder) {
	cmd, stdout, stderr = process(t, line), new(strings.Builder), new(strings.Builder)
	cmd.Path, cmd.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -v 2000000 && exec "$@"`, "sh"}, cmd.Args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(cmd.Env, "MALLOC_ARENA_MAX=1"), stdout, stderr
	return cmd, stdout, stderr
}

func TestRunningOutOfAddressSpaceIsAClearError(t *testing.T) {
	inDir(t, map[string]string{"scan.lis": "0 1000000 0 0\n"})
	for flags, want := range map[string]string{"": "over the memory limit|out of memory", "--memory 1TiB": "out of memory"} {
		cmd, stdout, stderr := limited(t, "simulate scan.lis --policy s3fifo:small=0.1/0.2/0.3/0.4:promote=1/2/3 --size 1000000,2000000,3000000 "+flags)
		require.Error(t, cmd.Run())
		assert.Equal(t, 1, cmd.ProcessState.ExitCode())
		assert.Regexp(t, `^winnow: .*(`+want+`).*\n.*\n.*--sample.*\n.*ulimit.*\n$`, stderr.String())
		assert.Empty(t, stdout.String())
	}
}

func TestALimitedAddressSpaceChangesNothingElse(t *testing.T) {
	inDir(t, nil)
	for _, line := range []string{"simulate t.csv", "simulate missing.csv", "simulate --size x"} {
		cmd, stdout, stderr := limited(t, line)
		_ = cmd.Run() // the exit code is compared
		assert.Equal(t, try(t, line), outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()})
	}

	cmd, _, stderr := limited(t, "simulate -")
	stdin, err := cmd.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	_, err = io.WriteString(stdin, strings.Repeat("12345\n", 300_000))
	require.NoError(t, err)
	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	require.Error(t, cmd.Wait())
	assert.Equal(t, outcome{130, "", "winnow: interrupted\n"}, outcome{cmd.ProcessState.ExitCode(), "", stderr.String()})
}
