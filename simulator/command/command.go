// Package command is the winnow command as a library, so that a program with policies of its own
// gets the same flags and reports:
//
//	func main() { command.Main(myPolicy) }
package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/report"
	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/policies"
)

const (
	exitFailure     = 1
	exitUsage       = 2
	exitInterrupted = 130 // what a shell reports for Ctrl-C
)

// Main runs the command on the process's arguments, and exits. The extra policies join the built-in
// ones, and run by default.
//
// On Linux, under a limit on the address space, Main starts the program again as a child, so that it
// can tell plainly if memory runs out. What the program does before Main is then done twice.
func Main(extra ...simulator.Definition) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C kills even a policy that is stuck
	os.Exit(withinAddressSpace(ctx, func(ctx context.Context) int { return Run(ctx, os.Args[1:], os.Stdout, os.Stderr, extra...) }))
}

// Run is [Main] for tests and for programs that go on afterward. It returns the exit code: 0, or 1
// for a failure, 2 for a mistake in the arguments, and 130 if ctx ended.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer, extra ...simulator.Definition) int {
	known, err := withBuiltIn(extra)
	if err != nil {
		say(stderr, err.Error())
		return exitFailure
	}
	root := newRoot(known, extra)
	root.SetArgs(append([]string{}, args...)) // cobra takes nil to mean os.Args
	root.SetOut(stdout)
	root.SetErr(stderr)
	started := false
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }

	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		say(stderr, "interrupted")
		return exitInterrupted
	case !started || errors.As(err, new(usageError)):
		say(stderr, fmt.Sprintf("%v\nRun \"%s --help\" for usage.", err, cmd.CommandPath()))
		return exitUsage
	case errors.Is(err, simulator.ErrMemory):
		err = fmt.Errorf("%w\n%s", err, memoryAdvice())
	}
	say(stderr, err.Error())
	return exitFailure
}

func newRoot(known, extra []simulator.Definition) *cobra.Command {
	root := &cobra.Command{
		Use:   "winnow",
		Short: "Find the cache size and the eviction policy that suit a workload",
		Example: `  winnow simulate                       compare policies on generated workloads
  winnow inspect access.csv             describe a trace
  winnow simulate access.csv            hit ratios over a range of sizes`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	if build, ok := debug.ReadBuildInfo(); ok {
		root.Version = build.Main.Version
	}
	root.AddCommand(newSimulate(known, extra), newInspect(), newPolicies(known), newGenerate(), newConvert(), newStampede())
	return root
}

var policyName = regexp.MustCompile(`^[\pL\pN][\pL\pN_.+-]*$`)

func withBuiltIn(extra []simulator.Definition) ([]simulator.Definition, error) {
	known := policies.All()
	for _, d := range extra {
		if !policyName.MatchString(d.Name) || d.Name == "all" {
			return nil, fmt.Errorf("a policy cannot be named %q: use letters, digits and dashes, and not \"all\"", d.Name)
		}
		if slices.ContainsFunc(known, func(k simulator.Definition) bool { return strings.EqualFold(k.Name, d.Name) }) {
			return nil, fmt.Errorf("there is already a policy named %q", d.Name)
		}
		known = append(known, d)
	}
	return known, nil
}

// usageError is a mistake in the arguments that parsing them one by one did not show.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// say prints a message, which may quote a user's file.
func say(w io.Writer, message string) {
	lines := strings.Split(strings.ReplaceAll(message, "\t", "    "), "\n")
	for i, line := range lines {
		lines[i] = report.Printable(line)
	}
	fmt.Fprintln(w, "winnow:", strings.Join(lines, "\n"))
}

func warn(cmd *cobra.Command, warnings []string) {
	for _, warning := range warnings {
		say(cmd.ErrOrStderr(), "warning: "+warning)
	}
}
