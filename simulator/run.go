package simulator

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
)

var errNoPolicy = errors.New("no policy to simulate")

// Run replays a trace against every policy at every size. The results are in order of size as given,
// then of policy.
//
// Every cache starts empty. A read that misses adds its key if [Options.Fill] says so, a write adds
// or overwrites it, and a delete or a TTL removes it. Only reads count as requests.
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

	sizes := s.sizes()
	if len(options.Sizes) == 0 && options.Points == 0 {
		sizes = s.withLiveSize(sizes)
	}
	var trials []trial
	for _, size := range sizes {
		for _, policy := range s.Policies {
			trials = append(trials, trial{policy, size, s.Minimize})
		}
	}
	asked := len(trials)
	trials = append(trials, s.forAdvice(sizes)...)
	results, err := s.sweep(ctx, "replaying", s.withLive(trials))
	if err != nil {
		return nil, err
	}
	report := s.report(results[:asked:asked], s.live(results[len(trials):]))
	for _, size := range s.Sizes {
		report.Sizes = append(report.Sizes, s.resolve(size))
	}
	if report.Advice, err = s.advise(ctx, report.Results, results[:len(trials)]); err != nil {
		return nil, err
	}
	return report, nil
}

// withLiveSize adds a recorded cache's limit to rising sizes of the same unit.
func (s *study) withLiveSize(sizes []Size) []Size {
	live := s.liveSize()
	if live.N == 0 || live.Bytes != s.Bytes {
		return sizes
	}
	i, found := slices.BinarySearchFunc(sizes, live, func(a, b Size) int { return cmp.Compare(a.N, b.N) })
	if found {
		return sizes
	}
	return slices.Insert(sizes, i, live)
}

// sizes returns the distinct sizes to try, none of them a percentage.
func (s *study) sizes() []Size {
	if len(s.Sizes) == 0 {
		return ladder(s.footprint(s.Bytes), s.Bytes, s.Points)
	}
	var sizes []Size
	for _, size := range s.Sizes {
		if size = s.resolve(size); !slices.Contains(sizes, size) {
			sizes = append(sizes, size)
		}
	}
	return sizes
}

func (s *study) resolve(size Size) Size {
	if size.Percent == 0 {
		return size
	}
	byBytes := size.Bytes || s.Bytes
	return Size{N: bounded(math.Round(float64(s.footprint(byBytes)) * size.Percent / 100)), Bytes: byBytes}
}
