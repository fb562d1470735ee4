// Package process runs a throwaway redis-server on loopback, for tests, examples
// and benchmarks.
package process

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// ErrNotInstalled is returned if there is no redis-server to run.
var ErrNotInstalled = errors.New("redis-server is not on the PATH: install it, as with `apt-get install redis-server` or `brew install redis`")

// watchdog runs the server until its own standard input closes, which the kernel
// sees to even if this process is killed. It also ends when the server does.
const watchdog = `exec 3<&0
"$@" & server=$!
(read _ <&3; kill -9 $server) >/dev/null 2>&1 & reader=$!
wait $server 2>/dev/null
kill $reader 2>/dev/null`

// Process is a server.
type Process struct {
	Addr    string
	BusPort int // for the Cluster bus, if the server is given --cluster-enabled

	dir      string
	args     []string
	cmd      *exec.Cmd
	lifeline io.Closer
}

// Start runs a server on a free port, and returns once it accepts commands. It
// keeps nothing on disk unless it is told to SAVE.
func Start(args ...string) (*Process, error) {
	if _, err := exec.LookPath("redis-server"); err != nil {
		return nil, ErrNotInstalled
	}
	dir, err := os.MkdirTemp("", "redis")
	if err != nil {
		return nil, err
	}
	p := &Process{dir: dir}
	config := filepath.Join(dir, "redis.conf") // a Sentinel needs one to write to
	if err := os.WriteFile(config, nil, 0o600); err != nil {
		p.Stop()
		return nil, err
	}
	// Someone else may take a port between our finding it and the server's binding it.
	for range 5 {
		var ports [2]int
		if ports, err = freePorts(); err != nil {
			break
		}
		port := strconv.Itoa(ports[0])
		p.Addr, p.BusPort = "127.0.0.1:"+port, ports[1]
		bus := []string{"--cluster-port", strconv.Itoa(p.BusPort)}
		if !choosesBusPort() {
			p.BusPort, bus = ports[0]+10_000, nil
		}
		p.args = slices.Concat([]string{
			"-c", watchdog, "sh", "redis-server", config, "--bind", "127.0.0.1", "--port", port,
			"--dir", dir, "--save", "", "--repl-diskless-sync-delay", "0",
		}, bus, args)
		if err = p.Restart(); err == nil {
			return p, nil
		}
	}
	p.Stop()
	return nil, err
}

// choosesBusPort is false before Redis 7, whose bus is always 10,000 above its port.
var choosesBusPort = sync.OnceValue(func() bool {
	version, _ := exec.Command("redis-server", "--version").Output()
	return !strings.Contains(string(version), " v=6.")
})

func freePorts() (ports [2]int, err error) {
	for i := range ports {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return ports, err
		}
		defer listener.Close()
		ports[i] = listener.Addr().(*net.TCPAddr).Port
	}
	return ports, nil
}

// Restart kills the server if it runs, and starts it at the same address.
func (p *Process) Restart() error {
	p.Kill()
	cmd := exec.Command("sh", p.args...)
	lifeline, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	output, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		return err
	}
	p.cmd, p.lifeline = cmd, lifeline

	var log strings.Builder
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if line := lines.Text(); strings.Contains(line, "Ready to accept connections") || strings.Contains(line, "Sentinel ID is") {
			go func() { _, _ = io.Copy(io.Discard, output) }()
			return nil
		}
		fmt.Fprintln(&log, lines.Text())
	}
	p.Kill()
	return fmt.Errorf("redis-server did not start:\n%s", &log)
}

// Kill ends the server as a crash would, and waits until it is gone.
func (p *Process) Kill() {
	if p.cmd != nil {
		p.lifeline.Close()
		_ = p.cmd.Wait() // it was killed
		p.cmd = nil
	}
}

// Stop kills the server and removes its files.
func (p *Process) Stop() {
	p.Kill()
	os.RemoveAll(p.dir)
}
