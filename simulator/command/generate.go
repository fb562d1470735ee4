package command

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/winnow/winnow/traces"
)

type generator struct {
	requests, keys, period, length int64
	skew                           float64
	capacity                       int
	seed                           uint64
}

// generatorFlags lists the flags of each workload that is not a shape, or not only one.
var generatorFlags = map[string][]string{
	"zipf": {"requests", "keys", "skew"},
	"loop": {"requests", "keys"},
	"scan": {"requests", "keys", "period", "length"},
}

func newGenerate() *cobra.Command {
	g := generator{requests: 1_000_000, keys: 100_000, length: 200_000}
	out := traceOutput{fallback: "keys"}
	workloads := slices.Concat(traces.Shapes(), []string{"loop"}, traces.Patterns())
	cmd := &cobra.Command{
		Use:   "generate WORKLOAD",
		Short: "Write a synthetic trace",
		Long: `Write a synthetic trace. The same seed gives the same requests.

Three workloads take parameters:

  zipf    keys drawn by popularity: --requests, --keys, --skew
  loop    the same keys in order, again and again: --requests, --keys
  scan    a loop broken by keys that never return: also --period, --length

The shapes are hard on adaptive caches, and have 400 requests for each entry of
--capacity. With that flag, zipf and scan mean the shapes of those names.

  ` + indentedList(traces.Shapes()) + `

The patterns are services that also write, delete, or read without filling.
They too are scaled to --capacity, and are written as csv unless told otherwise.

  ` + indentedList(traces.Patterns()),
		Example: `  winnow generate zipf --keys 1000000 --skew 0.8 --save zipf.keys.zst
  winnow generate pairs --capacity 5000 | winnow simulate - --size 5000
  winnow generate sessions | winnow simulate - --size 5000`,
		ValidArgs: workloads,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || !slices.Contains(workloads, args[0]) {
				return fmt.Errorf("name one workload of %s", strings.Join(workloads, ", "))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			reader, err := g.workload(cmd, args[0])
			if err != nil {
				return usageError{err}
			}
			if reader.Info().Writes {
				out.fallback = "csv"
			}
			return out.copy(cmd, nil, func() (*traces.Reader, error) { return reader, nil })
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	countFlag(cmd, &g.requests, "requests", "how many requests to write")
	countFlag(cmd, &g.keys, "keys", "how many keys to draw from, or to loop over")
	flags.Float64Var(&g.skew, "skew", 0.99, "the Zipf exponent of the keys' popularity; 0 is uniform")
	flags.Int64Var(&g.period, "period", 300_000, "the `count` of requests between scans; 0 for one endless scan")
	countFlag(cmd, &g.length, "length", "how many keys a scan has")
	g.capacity = shapeCapacity
	countFlag(cmd, &g.capacity, "capacity", "the entries of the cache that a shape or pattern is made for")
	flags.Uint64Var(&g.seed, "seed", 1, "the seed of all that is random")
	out.addFlags(cmd)
	return cmd
}

func indentedList(names []string) string {
	return strings.ReplaceAll(wrap(strings.Join(names, ", ")), "\n", "\n  ")
}

func (g *generator) workload(cmd *cobra.Command, name string) (*traces.Reader, error) {
	applicable := generatorFlags[name]
	isShape := applicable == nil || cmd.Flags().Changed("capacity") && slices.Contains(traces.Shapes(), name)
	if isShape {
		applicable = []string{"capacity"}
	}
	for _, flag := range []string{"requests", "keys", "skew", "period", "length", "capacity"} {
		if cmd.Flags().Changed(flag) && !slices.Contains(applicable, flag) {
			return nil, fmt.Errorf("--%s does not apply here: %s takes --%s", flag, name, strings.Join(applicable, ", --"))
		}
	}
	switch {
	case slices.Contains(traces.Patterns(), name):
		return traces.Pattern(name, g.capacity, g.seed)
	case isShape:
		return traces.Shape(name, g.capacity, g.seed)
	case name == "zipf":
		return traces.Zipf(g.requests, g.keys, g.skew, g.seed)
	case name == "loop":
		return traces.Loop(g.requests, g.keys)
	default:
		return traces.Scan(g.requests, g.keys, g.period, g.length)
	}
}
