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

// forAdvice returns the trials that can join the first pass: those around a recorded cache's limit,
// and around every size where LRU's curve gives them for next to nothing.
func (s *study) forAdvice(sizes []Size) []trial {
	trials := s.around(s.liveSize())
	if policy := s.advised(); policy != nil && policy.byDistance && len(s.Sizes) == 0 && len(sizes) >= minCurvePoints {
		for _, size := range sizes {
			if s.census.curveIsExact(s.capacity(Size{N: size.N / 2}), size.Bytes) {
				trials = append(trials, s.around(size)...)
			}
		}
	}
	return trials
}

// outlook makes another pass for the results around a size that are not yet known.
func (s *study) outlook(ctx context.Context, size Size, known []Result) (*Outlook, error) {
	index := func(t trial) int {
		return slices.IndexFunc(known, func(r Result) bool { return r.Policy == t.policy.Name && r.Size == t.size })
	}
	if missing := slices.DeleteFunc(s.around(size), func(t trial) bool { return index(t) >= 0 }); len(missing) > 0 {
		more, err := s.sweep(ctx, "halving and doubling", missing)
		if err != nil {
			return nil, err
		}
		known = slices.Concat(known, more)
	}
	var results []Result
	for _, t := range s.around(size) {
		results = append(results, known[index(t)])
	}
	return outlookAt(results, 1), nil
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

// advise takes the results that were asked for, and all that are known. Where it chose the sizes, the
// trace is at hand for another pass.
func (s *study) advise(ctx context.Context, results, known []Result) (_ *Advice, err error) {
	var advice Advice
	if curve := s.advisedCurve(results); len(curve) >= minAdvisedSizes {
		advice.Knee, advice.Largest = outlookAt(curve, kneeOf(curve, s.Minimize)), curve[len(curve)-1]
	}
	if advice.Knee != nil && len(s.Sizes) == 0 {
		advice.Knee, err = s.outlook(ctx, advice.Knee.Size, known)
	}
	if err == nil && len(s.around(s.liveSize())) > 0 {
		advice.Limit, err = s.outlook(ctx, s.liveSize(), known)
	}
	if err != nil || advice.Knee == nil && advice.Limit == nil {
		return nil, err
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
