// Command bench measures Winnow beside other Go caches and prints Markdown.
//
//	go run . [flags] [section]
//	go run . figures [hits | timed | section...]
//
// A run measures one section, so that none inherits the heap of another. To add
// a section, write a file that calls register from its init function; stats.go
// is the shortest model.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"regexp"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"

	"github.com/winnow/winnow/internal/testkit/testtraces"
)

// section is a group of measurements that is run by name.
type section struct {
	name, about string
	// method says how it is measured. Its links start from the docs folder.
	method string
	// traces are the public traces that it needs.
	traces []string
	// defaults holds what is run when no flag says otherwise. Its workloads are
	// all that the section has.
	defaults settings
	// moreCaches can be asked for besides those in defaults.
	moreCaches []string
	run        func(out io.Writer, s settings)
}

var sections = map[string]section{}

func register(s section) { sections[s.name] = s }

func main() {
	err := run(os.Args[1:], os.Stdout, os.Stderr)
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}
}

func run(args []string, stdout, stderr io.Writer) (err error) {
	if len(args) > 0 && args[0] == "figures" {
		return writeFigures(args[1:], stderr)
	}
	var asked settings
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.Usage = func() { usage(flags) }
	asked.bind(flags)
	profile := flags.String("cpuprofile", "", "write a CPU profile to `file`, with the tags trial=NAME and phase=timed")

	sec, err := parse(flags, args)
	if err != nil {
		return err
	}
	s, err := asked.within(sec)
	if err != nil {
		return err
	}
	if *profile != "" {
		file, createErr := os.Create(*profile)
		if createErr != nil {
			return createErr
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}

	fmt.Fprintf(stdout, "## %s: %s\n", sec.name, sec.about)
	for _, file := range sec.traces {
		if _, err := testtraces.Locate(file); errors.Is(err, fs.ErrNotExist) {
			fmt.Fprintf(stdout, "\n%s%v\n", nothingMeasured, err)
			return nil
		} else if err != nil {
			return err
		}
	}
	if sec.method != "" {
		fmt.Fprintf(stdout, "\n%s\n", sec.method)
	}
	fmt.Fprintf(stdout, "\nMeasured on %s with %s, %s/%s.", hardware(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if s.rounds > 1 {
		fmt.Fprintf(stdout, " Figures are medians of %d rounds.", s.rounds)
	}
	fmt.Fprintln(stdout)
	sec.run(stdout, s)
	return nil
}

func hardware() string {
	model := "an unknown processor"
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
			model = string(match[1])
		}
	}
	return fmt.Sprintf("%d CPUs (%s)", runtime.GOMAXPROCS(0), model)
}

// parse reads flags on either side of the section's name.
func parse(flags *flag.FlagSet, args []string) (section, error) {
	if err := flags.Parse(args); err != nil {
		return section{}, err
	}
	name := "speed"
	if flags.NArg() > 0 {
		name = flags.Arg(0)
		if err := flags.Parse(flags.Args()[1:]); err != nil {
			return section{}, err
		}
	}
	if flags.NArg() > 0 {
		return section{}, fmt.Errorf("unexpected %q: run one section at a time", flags.Arg(0))
	}
	return sections[name], checkNames("section", []string{name}, slices.Sorted(maps.Keys(sections)))
}

func usage(flags *flag.FlagSet) {
	out := flags.Output()
	fmt.Fprint(out, "Usage: go run . [flags] [section]\n       go run . figures [hits | timed | section...]   rewrite the figures in the docs\n\nSections, of which speed is the default:\n")
	for _, name := range slices.Sorted(maps.Keys(sections)) {
		sec := sections[name]
		fmt.Fprintf(out, "  %-9s %s (%s)\n", name, sec.about, strings.Join(sec.defaults.workloads, ", "))
	}
	fmt.Fprint(out, "\nFlags, whose defaults depend on the section:\n")
	flags.PrintDefaults()
}
