package simulator

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
)

// A sweep takes the trace a batch at a time. While one worker decodes the next batch, the others
// take lanes and serve this one. A lane sees every batch in order and shares nothing that is written,
// so its counts cannot depend on the number of workers.

// trial is a policy at a size.
type trial struct {
	policy Definition
	size   Size
	goal   Goal
}

// server is a cache, or something that stands in for several.
type server interface {
	// serve replays part of a batch, and brings each cache's hits so far up to date.
	serve(b batch, from, to int, hits []tally)
}

// lane is a unit of parallel work.
type lane struct {
	name   string
	start  func() server
	server server
	trials []int     // the indexes of the trials that it stands for
	hits   []tally   // by trial
	marked [][]tally // hits, at each mark of the timeline
	took   time.Duration
}

func (l *lane) serve(b batch, cuts []int) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case fault:
			err = fmt.Errorf("policy %s: %s", l.name, cause)
		default:
			err = fmt.Errorf("policy %s: panic: %v\n%s", l.name, cause, debug.Stack())
		}
	}()
	began := time.Now()
	if l.server == nil {
		l.server, l.hits = l.start(), make([]tally, len(l.trials))
	}
	from := 0
	for _, cut := range cuts {
		l.server.serve(b, from, cut, l.hits)
		l.marked = append(l.marked, slices.Clone(l.hits))
		from = cut
	}
	l.server.serve(b, from, len(b.requests), l.hits)
	l.took = time.Since(began)
	return nil
}

// minCurvePoints is about where one pass of reuse distances gets cheaper than a cache for each size.
const minCurvePoints = 8

// lanes gives each trial a lane, except that LRU's share one where that is exact and pays.
func (s *study) lanes(trials []trial) []*lane {
	var lanes []*lane
	inCurve := make([]bool, len(trials))
	for _, byBytes := range []bool{false, true} {
		var members []int
		for i, t := range trials {
			if t.policy.byDistance && t.size.Bytes == byBytes && s.census.curveIsExact(s.capacity(t.size), byBytes) {
				members = append(members, i)
			}
		}
		if len(members) < minCurvePoints {
			continue
		}
		slices.SortFunc(members, func(a, b int) int { return cmp.Compare(trials[a].size.N, trials[b].size.N) })
		capacities := make([]int64, len(members))
		for i, member := range members {
			capacities[i], inCurve[member] = s.capacity(trials[member].size), true
		}
		lanes = append(lanes, &lane{name: "lru", trials: members, start: func() server {
			return newLRUCurve(capacities, byBytes)
		}})
	}
	for i, t := range trials {
		if !inCurve[i] {
			lanes = append(lanes, &lane{name: t.policy.Name + " at size " + t.size.String(), trials: []int{i}, start: func() server {
				if t.policy.recorded {
					return recordedCache{}
				}
				return newCache(t.policy, s.capacity(t.size), t.size.Bytes, t.goal, s.Seed)
			}})
		}
	}
	return lanes
}

// sweep makes one pass over the trace, and returns a result for each trial.
func (s *study) sweep(ctx context.Context, stage string, trials []trial) ([]Result, error) {
	from, lanes := s.source(), s.lanes(trials)
	line := newTimeline(s.warmUp(), s.interval())
	var current, next batch
	if err := from.fill(ctx, &current); err != nil {
		return nil, err
	}
	if s.WarmUpTime > 0 {
		line.warmUpFor(s.WarmUpTime, s.feed.start)
	}
	for len(current.requests) > 0 {
		cuts, err := line.cut(current.requests)
		if err != nil {
			return nil, err
		}
		if err := s.step(ctx, stage, lanes, current, cuts, func() error { return from.fill(ctx, &next) }); err != nil {
			return nil, err
		}
		done, total := from.progress()
		if err := s.checkpoint(ctx, stage, done, total); err != nil {
			return nil, err
		}
		current, next = next, current
	}
	if err := s.checkCounted(line); err != nil {
		return nil, err
	}
	s.warmedUp = line.warmUp
	for _, l := range lanes {
		if c, ok := l.server.(*Cache); ok {
			s.outgrown.reads, s.outgrown.bytes = max(s.outgrown.reads, c.outgrown.reads), max(s.outgrown.bytes, c.outgrown.bytes)
		}
	}
	return s.results(trials, lanes, line), nil
}

// step serves one batch on every lane, while decode gets the next.
func (s *study) step(ctx context.Context, stage string, lanes []*lane, b batch, cuts []int, decode func() error) error {
	// The slowest go first, so that the workers finish together.
	slices.SortStableFunc(lanes, func(a, b *lane) int { return cmp.Compare(b.took, a.took) })
	workers, untilFailure := errgroup.WithContext(ctx)
	workers.SetLimit(s.Workers)
	workers.Go(decode)
	for _, l := range lanes {
		workers.Go(func() error {
			// Thousands of caches could fill the machine with their first batch.
			if err := s.mayGoOn(untilFailure, stage); err != nil {
				return err
			}
			return l.serve(b, cuts)
		})
	}
	return workers.Wait()
}

func (s *study) results(trials []trial, lanes []*lane, line *timeline) []Result {
	bounds := line.finish()
	results := make([]Result, len(trials))
	for _, l := range lanes {
		l.marked = append(l.marked, l.hits)
		for i, index := range l.trials {
			between := func(from, to int) Counts {
				return s.counts(line.marks[to].minus(line.marks[from].tally), l.marked[to][i].minus(l.marked[from][i]))
			}
			r := Result{Policy: trials[index].policy.Name, Size: trials[index].size, Counts: between(0, len(line.marks)-1)}
			for j, end := range bounds[1:] {
				r.Timeline = append(r.Timeline, Interval{line.marks[bounds[j]].elapsed, between(bounds[j], end)})
			}
			results[index] = r
		}
	}
	return results
}
