package process_test

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
	"github.com/winnow/winnow/internal/redistest/process"
)

func listens(addr string) bool {
	conn, err := net.Dial("tcp", addr)
	if err == nil {
		conn.Close()
	}
	return err == nil
}

func TestAServerDiesWithItsParent(t *testing.T) {
	if os.Getenv("BE_THE_PARENT") != "" {
		fmt.Println(redistest.Start(t).Addr)
		_, _ = io.Copy(io.Discard, os.Stdin)
		return
	}
	own := redistest.Start(t)
	own.Stop()
	assert.False(t, listens(own.Addr))

	parent := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name())
	parent.Env = append(os.Environ(), "BE_THE_PARENT=1", "TMPDIR="+t.TempDir())
	_, err := parent.StdinPipe()
	require.NoError(t, err)
	out, err := parent.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, parent.Start())
	line, err := bufio.NewReader(out).ReadString('\n')
	require.NoError(t, err)
	addr := strings.TrimSpace(line)
	require.True(t, listens(addr))

	require.NoError(t, parent.Process.Kill())
	require.Error(t, parent.Wait())
	assert.Eventually(t, func() bool { return !listens(addr) }, 20*time.Second, 10*time.Millisecond)
}

func TestFailuresToStartAreExplained(t *testing.T) {
	redistest.Start(t) // to skip if there is none
	_, err := process.Start("--no-such-option", "1")
	require.ErrorContains(t, err, "no-such-option")

	t.Setenv("PATH", t.TempDir())
	_, err = process.Start()
	require.ErrorIs(t, err, process.ErrNotInstalled)
}
