package simulator

import (
	"fmt"
	"slices"
)

const (
	// minSampledEntries is about where a scaled-down cache stops behaving like the real one.
	minSampledEntries = 100
	// minReadsForAHit is how many reads it takes for no hit at all to be suspect.
	minReadsForAHit = 100
)

func (s *study) warnings(results []Result, live *Live) []string {
	var warnings []string
	warnf := func(format string, args ...any) {
		warnings = append(warnings, s.feed.info.Name+": "+fmt.Sprintf(format, args...))
	}
	if warning := s.liveWarning(live); warning != "" {
		warnf("%s", warning)
	}
	if s.feed.ignoresTTLs {
		warnf("the trace has TTLs but no times, so nothing expires")
	}
	if s.feed.sampled.reads >= minReadsForAHit && !slices.ContainsFunc(results, func(r Result) bool { return r.Hits > 0 }) {
		warnf("no read hit: either the caches are too small, or no key repeats, as when the key column holds row numbers")
	}
	// With writes, a read of size 0 is a miss whose size the write that follows will tell.
	byBytes := slices.ContainsFunc(results, func(r Result) bool { return r.Size.Bytes })
	if byBytes && s.feed.sizeless > 0 && !s.feed.info.Writes {
		warnf("%d of %d reads have a size of 0, or none, and take no room", s.feed.sizeless, s.feed.sampled.reads)
	}
	if all := s.feed.sampled; s.outgrown.reads > all.reads/100 || s.outgrown.bytes > all.bytes/100 {
		warnf("up to %d of %d reads, with %.1f%% of the bytes, hit an entry that was stored at under half their size; "+
			"an entry keeps its size, so a real cache may need far more room; give each read its object's whole size, "+
			"or in an HTTP log keep only whole responses, as with --where status=200 (use the log's name for that column)",
			s.outgrown.reads, all.reads, 100*float64(s.outgrown.bytes)/float64(all.bytes))
	}
	if s.Minimize == LoadTime && s.feed.timeless > s.feed.sampled.reads/100 {
		warnf("%d of %d reads have a load time of 0, or none, and cost nothing to miss", s.feed.timeless, s.feed.sampled.reads)
	}
	if rough := s.largestRoughSize(results); rough.N > 0 {
		warnf("on a sample of %g, size %s holds under %d entries, so its figures and those of smaller sizes are rough",
			s.rate, rough, minSampledEntries)
	}
	return warnings
}

func (s *study) largestRoughSize(results []Result) (rough Size) {
	meanSize := max(s.feed.sampled.bytes/s.feed.sampled.reads, 1)
	for _, result := range results {
		entries := s.capacity(result.Size)
		if result.Size.Bytes {
			entries /= meanSize
		}
		if s.rate < 1 && entries < minSampledEntries && result.Size.N > rough.N {
			rough = result.Size
		}
	}
	return rough
}
