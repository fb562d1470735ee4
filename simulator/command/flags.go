package command

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/internal/files/formatname"
	"github.com/winnow/winnow/simulator"
)

// parsed is a flag that is checked as it is read, so that a mistake is reported under its name.
type parsed struct {
	kind, initial string
	set           func(string) error
}

func (p parsed) Type() string          { return p.kind }
func (p parsed) String() string        { return p.initial }
func (p parsed) Set(text string) error { return p.set(text) }

// formatFlag adds a flag that takes one of a few formats, which the shell can complete.
func formatFlag(cmd *cobra.Command, target *string, name string, choices []string, usage string) {
	cmd.Flags().Var(parsed{"name", *target, func(text string) error {
		switch *target = formatname.Find(choices, text); {
		case *target != "":
			return nil
		case extension(text) != "":
			return fmt.Errorf("choose from %s; a file to write goes in --save", strings.Join(choices, ", "))
		}
		return fmt.Errorf("choose from %s", strings.Join(choices, ", "))
	}}, name, usage)
	complete(cmd, name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

func complete(cmd *cobra.Command, flag string, with cobra.CompletionFunc) {
	if err := cmd.RegisterFlagCompletionFunc(flag, with); err != nil {
		panic(err) // the flag was not added
	}
}

// countFlag adds a flag for a whole number of at least 1. Its default is in target, or zero for none.
func countFlag[N int | int64](cmd *cobra.Command, target *N, name, usage string) {
	cmd.Flags().Var(parsed{"count", fmt.Sprint(*target), func(text string) error {
		n, err := parseCount(text)
		if *target = N(n); err != nil || n < 1 || int64(*target) != n {
			return errors.New("must be a whole number of at least 1")
		}
		return nil
	}}, name, usage)
}

func parseCount(text string) (int64, error) {
	return strconv.ParseInt(strings.ReplaceAll(text, "_", ""), 10, 64)
}

func shareFlag(cmd *cobra.Command, target *float64, name, usage string) {
	cmd.Flags().Var(parsed{kind: "share", set: func(text string) error {
		var ok bool
		if *target, ok = parseShare(text); !ok || *target == 0 {
			return errors.New("must be a share above zero, such as 0.25 or 25%")
		}
		return nil
	}}, name, usage)
}

// parseShare reads "0.25" or "25%".
func parseShare(text string) (float64, bool) {
	if number, isPercent := strings.CutSuffix(text, "%"); isPercent {
		text = number + "e-2" // dividing by 100 would round twice
	}
	share, err := strconv.ParseFloat(text, 64)
	return share, err == nil && share >= 0 && share <= 1
}

// limitFlags adds the flags that let a command take a trace too big for the machine.
func limitFlags(cmd *cobra.Command, options *simulator.Options) {
	shareFlag(cmd, &options.SampleRate, "sample", "estimate from this share of the keys, such as 1%")
	cmd.Flags().Uint64Var(&options.Seed, "seed", 1, "the seed of all that is random")
	options.MaxMemory = defaultMemory()
	cmd.Flags().Var(parsed{kind: "bytes", set: func(text string) error {
		size, err := simulator.ParseSize(text)
		if err != nil || !size.Bytes {
			return errors.New("must be a number of bytes, such as 8GiB")
		}
		options.MaxMemory = size.N
		return nil
	}}, "memory", "stop once this much memory is in use (default: half of the machine's)")
}

// exclude refuses a flag together with any of the others.
func exclude(cmd *cobra.Command, flag string, others ...string) error {
	for _, other := range others {
		if cmd.Flags().Changed(flag) && cmd.Flags().Changed(other) {
			return usagef("--%s cannot be used with --%s", flag, other)
		}
	}
	return nil
}
