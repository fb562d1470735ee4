package simulator_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/traces"
)

func Example() {
	trace, err := traces.NewReader(strings.NewReader("a\nb\na\nc\nb\na\n"), "letters", traces.Options{Format: "keys"})
	if err != nil {
		log.Fatal(err)
	}
	report, err := simulator.Run(context.Background(), trace, simulator.Options{
		Policies: []simulator.Definition{simulator.LRU()},
		Sizes:    []simulator.Size{{N: 2}, {N: 3}},
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, r := range report.Results {
		fmt.Printf("size %s: %d of %d hit\n", r.Size, r.Hits, r.Requests)
	}
	// Output:
	// size 2: 1 of 6 hit
	// size 3: 3 of 6 hit
}

func ExampleSmallestSize() {
	trace, err := traces.Loop(100_000, 1234)
	if err != nil {
		log.Fatal(err)
	}
	options := simulator.Options{Policies: []simulator.Definition{simulator.LRU()}}
	report, err := simulator.SmallestSize(context.Background(), trace, options, 0.9)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Results[0].Size)
	// Output: 1234
}
