package command

// Under "ulimit -v" or "ulimit -d", Go dies with a dump of every goroutine as soon as one mapping
// fails, and no check made beforehand is sure: threads, holes and garbage all take address space.
// So the command then runs as a child of itself, and the parent puts that dump into plain words.

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"runtime/debug"
	"syscall"
)

// childVariable gives the child two descriptors: the real standard error, as the runtime's own goes to
// the parent, and a pipe that closes when the child should stop.
const childVariable = "WINNOW_CHILD"

var outOfMemory = regexp.MustCompile(`(?m)^(fatal error|runtime|runtime/cgo): .*` +
	`(out of memory|cannot allocate|failed to (reserve|allocate|create new OS thread)|pthread_create failed)`)

// addressSpaceLeft returns how much more the process may map.
func addressSpaceLeft() (room uint64, limited bool) {
	var all, data, other uint64 // in pages
	if statm, err := os.ReadFile("/proc/self/statm"); err == nil {
		_, _ = fmt.Sscan(string(statm), &all, &other, &other, &other, &other, &data) // what is not read counts as unused
	}
	room = math.MaxInt64
	for resource, pages := range map[int]uint64{syscall.RLIMIT_AS: all, syscall.RLIMIT_DATA: data} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil && limit.Cur < math.MaxInt64 {
			// The heap has this much at hand that counts as mapped.
			const reserved = 64 << 20
			room, limited = min(room, limit.Cur-min(pages*uint64(os.Getpagesize()), limit.Cur)+reserved), true
		}
	}
	return room, limited
}

// withinAddressSpace returns the exit code of run, in this process or in a child.
func withinAddressSpace(ctx context.Context, run func(context.Context) int) int {
	room, limited := addressSpaceLeft()
	var stderr, stop uintptr
	if _, err := fmt.Sscan(os.Getenv(childVariable), &stderr, &stop); err == nil {
		_ = os.Unsetenv(childVariable) // it never fails on Linux
		os.Stderr = os.NewFile(stderr, "/dev/stderr")
		debug.SetMemoryLimit(min(debug.SetMemoryLimit(-1), int64(room/2)))
		return run(untilClosed(ctx, os.NewFile(stop, "stop")))
	}
	if limited {
		if code, started := runChild(ctx); started {
			return code
		}
	}
	return run(ctx)
}

func untilClosed(ctx context.Context, pipe *os.File) context.Context {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		_, _ = io.Copy(io.Discard, pipe) // an error is as good as the end
	}()
	return ctx
}

func runChild(ctx context.Context) (code int, started bool) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // the parent has little room for threads
	stopped, stop, err := os.Pipe()
	if err != nil {
		return 0, false
	}
	defer stopped.Close()
	defer stop.Close()
	// Copies are inherited as they are. ExtraFiles would displace descriptors 3 and 4, which may be traces.
	stderrCopy, stderrErr := syscall.Dup(syscall.Stderr)
	stoppedCopy, stoppedErr := syscall.Dup(int(stopped.Fd()))

	var dump bytes.Buffer
	child := exec.CommandContext(ctx, "/proc/self/exe")
	child.Args, child.Stdin, child.Stdout, child.Stderr, child.Cancel = os.Args, os.Stdin, os.Stdout, &dump, stop.Close
	// The C library would otherwise reserve 64 MiB for each thread.
	child.Env = append(os.Environ(), "MALLOC_ARENA_MAX=1", fmt.Sprintf("%s=%d %d", childVariable, stderrCopy, stoppedCopy))
	if stderrErr != nil || stoppedErr != nil || child.Start() != nil {
		return 0, false
	}
	_ = child.Wait() // the state says how it ended
	status, _ := child.ProcessState.Sys().(syscall.WaitStatus)
	if !child.ProcessState.Success() && outOfMemory.Match(dump.Bytes()) {
		say(os.Stderr, "out of memory: the address space is used up\n"+memoryAdvice())
		return exitFailure, true
	}
	_, _ = dump.WriteTo(os.Stderr) // there is nowhere else to tell
	if status.Signaled() {
		return 128 + int(status.Signal()), true
	}
	return status.ExitStatus(), true
}
