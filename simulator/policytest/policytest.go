// Package policytest checks that a policy keeps the simulator's rules.
package policytest

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/winnow/winnow/simulator"
	"github.com/winnow/winnow/simulator/internal/script"
	"github.com/winnow/winnow/traces"
)

// Check replays awkward traces against a policy, and returns an error for the first rule that it
// breaks. The policy must:
//
//   - stay within its capacity and evict only resident entries, by entries and by bytes, at capacities
//     from 1 to 2^53, through writes, deletes, expiry, unfilled misses and sizes from 0 to 2^32-1;
//   - do so under each goal, with prices from 1 to 2^63-1;
//   - do so with each parameter at either of its bounds;
//   - give the same results for the same seed, whatever else runs beside it;
//   - serve most of a small loop from a cache that has room to spare.
func Check(d simulator.Definition) error {
	for _, check := range []func(simulator.Definition) error{keepsTheRules, takesAnyPrice, takesItsBounds, repeats, usesItsRoom} {
		if err := check(d); err != nil {
			return err
		}
	}
	return nil
}

var sizes = []simulator.Size{
	{N: 1}, {N: 2}, {N: 3}, {N: 10}, {N: 100}, {N: 1 << 53},
	{N: 1, Bytes: true}, {N: 99, Bytes: true}, {N: 500, Bytes: true}, {N: 5000, Bytes: true},
	{N: 1 << 32, Bytes: true}, {N: 1 << 53, Bytes: true},
}

func replay(d simulator.Definition, requests []traces.Request, sizes ...simulator.Size) ([]simulator.Result, error) {
	return replayFor(simulator.Misses, d, requests, sizes)
}

func replayFor(goal simulator.Goal, d simulator.Definition, requests []traces.Request, sizes []simulator.Size) ([]simulator.Result, error) {
	report, err := simulator.Run(context.Background(), script.Of(requests...), simulator.Options{
		Policies: []simulator.Definition{d}, Sizes: sizes, Minimize: goal, Seed: 1,
		Workers: 1, // so that shared state shows as a wrong count, and not as a crash
	})
	if err != nil {
		return nil, err
	}
	return report.Results, nil
}

func keepsTheRules(d simulator.Definition) error {
	for seed, keys := range []int{5, 50, 500} {
		if _, err := replay(d, script.Reads(5000, keys, uint64(seed)), sizes...); err != nil {
			return fmt.Errorf("with reads of %d keys: %w", keys, err)
		}
		if _, err := replay(d, script.Mixed(5000, keys, uint64(seed)), sizes...); err != nil {
			return fmt.Errorf("with writes, deletes and TTLs on %d keys: %w", keys, err)
		}
	}
	return nil
}

func takesAnyPrice(d simulator.Definition) error {
	for _, goal := range []simulator.Goal{simulator.MissedBytes, simulator.LoadTime} {
		if _, err := replayFor(goal, d, script.Mixed(3000, 200, 5), sizes); err != nil {
			return fmt.Errorf("when minimizing %s: %w", goal, err)
		}
	}
	return nil
}

func takesItsBounds(d simulator.Definition) error {
	for i, p := range d.Params {
		if p.Switch {
			p.Min, p.Max = 0, 1
		}
		if inRange := p.Min <= p.Value && p.Value <= p.Max; !inRange {
			return fmt.Errorf("policy %s: the default %s is not from Min to Max, %g to %g", d.Name, p, p.Min, p.Max)
		}
		for _, bound := range []float64{p.Min, p.Max} {
			variant := d
			variant.Params = slices.Clone(d.Params)
			variant.Params[i].Value = bound
			if _, err := replay(variant, script.Mixed(3000, 200, 3), sizes...); err != nil {
				return fmt.Errorf("with %s: %w", variant.Params[i], err)
			}
		}
	}
	return nil
}

func repeats(d simulator.Definition) error {
	requests := script.Reads(5000, 500, 4)
	together, err := replay(d, requests, sizes...)
	if err != nil {
		return err
	}
	for i, size := range slices.Backward(sizes) {
		alone, err := replay(d, requests, size)
		if err != nil {
			return err
		}
		if !slices.Equal(alone[0].Timeline, together[i].Timeline) {
			return fmt.Errorf("policy %s at size %s: two runs differ; draw randomness from Cache.Seed, "+
				"do not range over a map, and share no state between caches", d.Name, size)
		}
	}
	return nil
}

func usesItsRoom(d simulator.Definition) error {
	requests := make([]traces.Request, 10_000)
	for i := range requests {
		requests[i].Key = uint64(i % 50)
	}
	results, err := replay(d, requests, simulator.Size{N: 1000})
	if err == nil && results[0].HitRatio() < 0.5 {
		err = errors.New("policy " + d.Name + ": missed most of a loop over 50 keys in a cache of 1000")
	}
	return err
}
