package simulator

import (
	"cmp"
	"context"
	"slices"
)

// More memory buys little if no larger size saves more than one of these.
const (
	littleOfMissed = 0.1  // of what the misses cost now
	littleOfAll    = 0.01 // of what the reads would cost with no cache
)

// minAdvisedSizes is the fewest sizes that show the shape of a curve.
const minAdvisedSizes = 3

// Advice helps to choose a size. It is for one policy: that of the recorded cache, winnow or lru, or
// else the first that does not look ahead. It counts by [Report.Minimize].
type Advice struct {
	// Knee is at the smallest size tried past which more memory buys little: no larger one saves over a
	// tenth of what its misses cost, or none saves over a hundredth of what all reads would. It is nil
	// if fewer than three sizes were tried in one unit.
	Knee *Outlook
	// Largest is at the largest size tried. It is zero without a Knee.
	Largest Result
	// Limit is at the recorded cache's limit, and nil if there is none.
	Limit *Outlook
}

// Outlook sets a result between those at half and at twice its size. For a knee among
// [Options.Sizes], these are the nearest sizes given instead. Either is nil if there is no such size.
type Outlook struct {
	Result
	Smaller, Larger *Result
}

// advised returns the policy that advice is for, or nil.
func (s *study) advised() *Definition {
	if !s.Advise {
		return nil
	}
	for _, name := range []string{s.feed.info.Live.Policy, "winnow", "lru"} {
		if i := slices.IndexFunc(s.Policies, func(d Definition) bool { return d.Name == name }); i >= 0 {
			return &s.Policies[i]
		}
	}
	if i := slices.IndexFunc(s.Policies, func(d Definition) bool { return !d.LooksAhead }); i >= 0 {
		return &s.Policies[i]
	}
	return nil
}

// around returns the trials that an Outlook needs, from the smallest.
func (s *study) around(size Size) []trial {
	policy := s.advised()
	if policy == nil || size.N == 0 {
		return nil
	}
	var trials []trial
	for _, n := range []int64{max(size.N/2, 1), size.N, min(2*size.N, maxSize)} {
		trials = append(trials, trial{*policy, Size{N: n, Bytes: size.Bytes}, s.Minimize})
	}
	return trials
}

// outlookAt picks a size from results that rise in size, with its neighbors.
func outlookAt(results []Result, i int) *Outlook {
	o := &Outlook{Result: results[i]}
	if i > 0 && results[i-1].Size != o.Size {
		o.Smaller = &results[i-1]
	}
	if i+1 < len(results) && results[i+1].Size != o.Size {
		o.Larger = &results[i+1]
	}
	return o
}

// advise takes all results, and those around the recorded cache's limit. Where it chose the sizes, the
// trace is at hand for another pass.
func (s *study) advise(ctx context.Context, results, aroundLimit []Result) (*Advice, error) {
	var advice Advice
	if len(aroundLimit) > 0 {
		advice.Limit = outlookAt(aroundLimit, 1)
	}
	curve := s.advisedCurve(results)
	if len(curve) < minAdvisedSizes {
		if advice.Limit == nil {
			return nil, nil
		}
		return &advice, nil
	}
	knee := kneeOf(curve, s.Minimize)
	advice.Knee, advice.Largest = outlookAt(curve, knee), curve[len(curve)-1]
	if len(s.Sizes) == 0 {
		ends, err := s.sweep(ctx, "halving and doubling", slices.Delete(s.around(curve[knee].Size), 1, 2))
		if err != nil {
			return nil, err
		}
		advice.Knee = outlookAt(slices.Insert(ends, 1, curve[knee]), 1)
	}
	return &advice, nil
}

// advisedCurve returns the advised policy's results in the unit that has more, by rising size.
func (s *study) advisedCurve(results []Result) []Result {
	policy := s.advised()
	if policy == nil {
		return nil
	}
	byUnit := map[bool][]Result{}
	for _, r := range results {
		if r.Policy == policy.Name {
			byUnit[r.Size.Bytes] = append(byUnit[r.Size.Bytes], r)
		}
	}
	curve := byUnit[len(byUnit[true]) >= len(byUnit[false])]
	slices.SortFunc(curve, func(a, b Result) int { return cmp.Compare(a.Size.N, b.Size.N) })
	return curve
}

// kneeOf compares with the best of all sizes, so that a flat stretch before a cliff is no knee.
func kneeOf(curve []Result, goal Goal) int {
	best := slices.MinFunc(curve, func(a, b Result) int { return cmp.Compare(a.Missed(goal), b.Missed(goal)) })
	return slices.IndexFunc(curve, func(r Result) bool {
		return r.Missed(goal)-best.Missed(goal) <= littleOfMissed*r.Missed(goal) || best.Saved(goal)-r.Saved(goal) <= littleOfAll
	})
}
