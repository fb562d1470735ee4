package simulator

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// curveProbes is the number of sizes that a pass tries when LRU's come for the price of one.
const curveProbes = 255

// SmallestSize finds, for each policy, the size at which its hit ratio reaches target, a share up to
// 1. Where no size does, the policy's result is for a size that holds the whole trace.
//
// It tries Options.Points sizes, then narrows in below the first that is enough, until one entry or
// byte less falls short. For LRU that is the smallest size there is. Other policies can do worse with
// more room, so a still smaller size may reach the target by luck. Options.Sizes must be empty.
func SmallestSize(ctx context.Context, trace Trace, options Options, target float64) (*Report, error) {
	switch {
	case len(options.Policies) == 0:
		return nil, errNoPolicy
	case len(options.Sizes) > 0:
		return nil, errors.New("give either sizes or a target hit ratio, not both")
	case !(target > 0 && target <= 1):
		return nil, fmt.Errorf("the target hit ratio must be above 0 and at most 1, not %g", target)
	}
	s, err := newStudy(ctx, trace, options, true)
	if err != nil {
		return nil, err
	}
	defer s.close()

	searches := make([]search, len(s.Policies))
	for i := range searches {
		searches[i].probes = s.sizes()
	}
	for pass := 1; ; pass++ {
		var trials []trial
		for i, policy := range s.Policies {
			for _, size := range searches[i].probes {
				trials = append(trials, trial{policy, size, s.Minimize})
			}
		}
		if len(trials) == 0 {
			break
		}
		results, err := s.sweep(ctx, fmt.Sprintf("searching, pass %d", pass), trials)
		if err != nil {
			return nil, err
		}
		for i, policy := range s.Policies {
			search := &searches[i]
			search.narrow(results[:len(search.probes)], target)
			results = results[len(search.probes):]
			if policy.byDistance && s.census.curveIsExact(s.capacity(Size{N: search.short}), s.Bytes) {
				search.plan(curveProbes)
			} else {
				search.plan(1)
			}
		}
	}
	best := make([]Result, len(searches))
	for i, search := range searches {
		best[i] = search.best
	}
	var live []Result
	if trials := s.withLive(nil); len(trials) > 0 {
		if live, err = s.sweep(ctx, "replaying", trials); err != nil {
			return nil, err
		}
	}
	return s.report(best, s.live(live)), nil
}

// search closes in on a size, from below and from above.
type search struct {
	short  int64  // a size that falls short
	best   Result // at the smallest size above that which is enough; or at short, if none is
	probes []Size // ascending
}

func (s *search) narrow(results []Result, target float64) {
	for _, r := range results {
		if r.HitRatio() >= target {
			s.best = r
			return
		}
		s.short = r.Size.N
		if s.best.Size.N < s.short {
			s.best = r
		}
	}
}

// plan spreads up to n probes over the sizes that are still in doubt.
func (s *search) plan(n int64) {
	s.probes = nil
	for i := range n {
		if step := (s.best.Size.N - s.short) * (i + 1) / (n + 1); step > 0 {
			s.probes = append(s.probes, Size{N: s.short + step, Bytes: s.best.Size.Bytes})
		}
	}
	s.probes = slices.Compact(s.probes)
}
