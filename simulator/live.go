package simulator

import (
	"fmt"
	"math"
	"slices"

	"github.com/winnow/winnow/traces"
)

// maxLiveGap is how far a replay may be from the recorded cache without a warning.
const maxLiveGap = 0.02

// Live sets the cache that recorded a trace beside its replay, on the same reads.
type Live struct {
	// Result is what the cache itself did. Its Size is zero if it had no limit.
	Result
	// Replay is the same policy at the same size, with the same goal. It is nil unless [Options.Policies] has that policy.
	Replay *Result
}

// liveSize returns the recorded cache's limit, which is zero if it had none or is not known.
func (s *study) liveSize() Size {
	live := s.feed.info.Live
	return Size{N: min(live.Limit, maxSize), Bytes: live.ByCost}
}

// withLive adds the trials that [study.live] needs: the recorded cache, and its replay.
func (s *study) withLive(trials []trial) []trial {
	name, size, goal := s.feed.info.Live.Policy, s.liveSize(), AsRecorded.on(s.feed.info)
	if name == "" {
		return trials
	}
	trials = append(trials, trial{Definition{Name: name, recorded: true}, size, goal})
	if size.N == 0 {
		size.N = maxSize
	}
	if i := slices.IndexFunc(s.Policies, func(d Definition) bool { return d.Name == name }); i >= 0 {
		trials = append(trials, trial{s.Policies[i], size, goal})
	}
	return trials
}

// live takes the results of the trials that withLive added.
func (s *study) live(results []Result) *Live {
	if len(results) == 0 {
		return nil
	}
	live := &Live{Result: results[0]}
	if len(results) > 1 {
		live.Replay = &results[1]
	}
	return live
}

// liveWarning returns the empty string if there is no replay, or if it agrees with the cache.
func (s *study) liveWarning(live *Live) string {
	if live == nil || live.Replay == nil || math.Abs(live.HitRatio()-live.Replay.HitRatio()) <= maxLiveGap {
		return ""
	}
	cause := "a replay has no Clear, tags or sliding deadlines, and a short or sampled one is rough"
	switch entries := s.feed.info.Live.Entries; {
	case s.Fill != FillAsTraced:
		cause = "misses were not filled as the service filled them"
	case entries > 0 && live.HitRatio() > live.Replay.HitRatio():
		cause = fmt.Sprintf("the cache began with %d entries and a replay begins empty, so record for longer or give a warm-up", entries)
	}
	return fmt.Sprintf("the live cache hit %.2f%% but its replay hits %.2f%%, so doubt the other sizes too: %s",
		100*live.HitRatio(), 100*live.Replay.HitRatio(), cause)
}

// recordedCache is the server that hits where the recorded cache did.
type recordedCache struct{}

func (recordedCache) serve(b batch, from, to int, hits []tally) {
	for i := from; i < to; i++ {
		if r := &b.requests[i]; r.LiveHit && isCounted(r) {
			hits[0].add(r)
		}
	}
}

func isCounted(r *traces.Request) bool { return r.Op == traces.Get && !r.Uncounted }
