package simulator

import (
	"context"
	"errors"
	"math"
	"slices"
)

var errNoPolicy = errors.New("no policy to simulate")

// Run replays a trace against every policy at every size. The results are in order of size as given,
// then of policy.
//
// Every cache starts empty. A read that misses adds its key, a write adds or overwrites it, and a
// delete or a TTL removes it. Only reads count as requests.
//
// With fixed sizes and policies that do not look ahead, the trace is streamed. Otherwise its
// decoded requests go to a temporary file first. Memory never grows with the number of requests.
func Run(ctx context.Context, trace Trace, options Options) (*Report, error) {
	if len(options.Policies) == 0 {
		return nil, errNoPolicy
	}
	relative := len(options.Sizes) == 0 || slices.ContainsFunc(options.Sizes, func(s Size) bool { return s.Percent != 0 })
	s, err := newStudy(ctx, trace, options, relative)
	if err != nil {
		return nil, err
	}
	defer s.close()

	var trials []trial
	for _, size := range s.sizes() {
		for _, policy := range s.Policies {
			trials = append(trials, trial{policy, size})
		}
	}
	results, err := s.sweep(ctx, "replaying", trials)
	if err != nil {
		return nil, err
	}
	return s.report(results), nil
}

// sizes returns the distinct sizes to try, none of them a percentage.
func (s *study) sizes() []Size {
	if len(s.Sizes) == 0 {
		return ladder(s.footprint(s.Bytes), s.Bytes, s.Points)
	}
	var sizes []Size
	for _, size := range s.Sizes {
		if size.Percent != 0 {
			byBytes := size.Bytes || s.Bytes
			size = Size{N: bounded(math.Round(float64(s.footprint(byBytes)) * size.Percent / 100)), Bytes: byBytes}
		}
		if !slices.Contains(sizes, size) {
			sizes = append(sizes, size)
		}
	}
	return sizes
}
