package simulator

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/winnow/winnow/traces"
)

// study is one trace under one set of options, from its decoding to its last pass.
type study struct {
	Options
	feed   *feed
	rate   float64 // the share of all keys that the caches see
	spool  *spool  // nil if the only pass streams from the feed
	census *census // nil unless the footprint was needed
	// warmedUp is the number of reads that the caches saw before they counted any.
	warmedUp int64
	// outgrown has the most reads, and the most bytes, of any [Cache.outgrown].
	outgrown tally
}

// newStudy makes the passes that must come before a sweep. The caller closes the study.
func newStudy(ctx context.Context, trace Trace, options Options, needsFootprint bool) (*study, error) {
	if err := options.complete(trace.Info()); err != nil {
		return nil, err
	}
	s := &study{Options: options, feed: newFeed(trace, options)}
	s.rate = s.SampleRate * s.feed.info.SampleRate
	looksAhead := slices.ContainsFunc(s.Policies, func(d Definition) bool { return d.LooksAhead })
	if !needsFootprint && !looksAhead && s.WarmUpShare == 0 {
		return s, nil
	}
	if needsFootprint {
		s.census = &census{plain: true}
	}
	err := s.keep(ctx)
	if err == nil && looksAhead {
		err = s.spool.addNextUses(func(done int64) error {
			return s.checkpoint(ctx, "looking ahead", done, s.spool.len)
		})
	}
	if err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

// keep decodes the whole trace into a spool, and takes the census if one is wanted.
func (s *study) keep(ctx context.Context) (err error) {
	if s.spool, err = newSpool(s.feed.info); err != nil {
		return err
	}
	sizes := map[uint64]uint32{}
	err = s.read(ctx, func(requests []traces.Request) error {
		if s.census != nil {
			s.census.count(sizes, requests)
		}
		return s.spool.append(requests)
	})
	s.feed.written = nil
	return err
}

// read decodes the whole trace.
func (s *study) read(ctx context.Context, each func([]traces.Request) error) error {
	var b batch
	for {
		if err := s.feed.fill(ctx, &b); err != nil || len(b.requests) == 0 {
			return err
		}
		if err := each(b.requests); err != nil {
			return err
		}
		done, total := s.feed.progress()
		if err := s.checkpoint(ctx, "reading", done, total); err != nil {
			return err
		}
	}
}

func (s *study) close() {
	if s.spool != nil {
		s.spool.close()
	}
}

func (s *study) source() source {
	if s.spool != nil {
		return &rereading{spool: s.spool}
	}
	return s.feed
}

// checkpoint comes between batches.
func (s *study) checkpoint(ctx context.Context, stage string, done, total int64) error {
	if s.Progress != nil {
		s.Progress(stage, done, total)
	}
	return s.mayGoOn(ctx, stage)
}

func (s *study) mayGoOn(ctx context.Context, stage string) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := checkMemory(s.MaxMemory); err != nil {
		return fmt.Errorf("%s: %s: %w", s.feed.info.Name, stage, err)
	}
	return nil
}

// footprint returns the size that would hold every key of the whole trace.
func (s *study) footprint(byBytes bool) int64 {
	n := s.census.keys
	if byBytes {
		n = s.census.bytes
	}
	return bounded(math.Ceil(float64(n) / s.rate))
}

// capacity returns what stands for a size on the sample.
func (s *study) capacity(size Size) int64 { return bounded(math.Round(float64(size.N) * s.rate)) }

func bounded(size float64) int64 { return int64(min(max(size, 1), maxSize)) }

// warmUp and interval count the reads that the caches see.
func (s *study) warmUp() int64 {
	if s.WarmUpShare > 0 {
		return int64(math.Round(s.WarmUpShare * float64(s.feed.sampled.reads)))
	}
	return int64(min(float64(s.WarmUp)*s.SampleRate, maxSize))
}

func (s *study) interval() int64 {
	if s.Interval == 0 {
		return 0
	}
	return bounded(float64(s.Interval) * s.SampleRate)
}

// checkCounted refuses to give a hit ratio over no reads.
func (s *study) checkCounted(line *timeline) error {
	switch name := s.feed.info.Name; {
	case s.feed.all.reads == 0:
		return fmt.Errorf("%s: the trace has no reads, and so no hit ratio", name)
	case line.total.reads == 0:
		return fmt.Errorf("%s: a sample of %g has none of the trace's reads; take a larger one", name, s.SampleRate)
	case line.warming:
		return fmt.Errorf("%s: the warm-up of %v takes all of the trace's reads; it lasts %v", name, s.WarmUpTime, s.feed.now-s.feed.start)
	case len(line.marks) == 0:
		return fmt.Errorf("%s: the warm-up takes all of the trace's %d reads", name, s.feed.all.reads)
	}
	return nil
}

// counts scales a sample's tallies up to the whole trace.
//
// Whether a sample happens to hold the few hottest keys moves its number of reads a great deal, but
// hardly its misses. So the misses are scaled by the rate, and set against the reads that the trace
// really had. This is the adjustment of SHARDS (Waldspurger, Park, Garthwaite and Ahmad, FAST '15).
func (s *study) counts(reads, hits tally) Counts {
	if s.SampleRate == 1 {
		return Counts{
			Requests: reads.reads, Hits: hits.reads, RequestedBytes: reads.bytes, HitBytes: hits.bytes,
			RequestedSeconds: reads.nanos / 1e9, MissedSeconds: max(reads.nanos-hits.nanos, 0) / 1e9,
		}
	}
	estimate := func(part, hit, sampled, all int64) (int64, int64) {
		whole := int64(math.Round(float64(part) / float64(max(sampled, 1)) * float64(all)))
		return whole, max(whole-int64(math.Round(float64(part-hit)/s.SampleRate)), 0)
	}
	var c Counts
	c.Requests, c.Hits = estimate(reads.reads, hits.reads, s.feed.sampled.reads, s.feed.all.reads)
	c.RequestedBytes, c.HitBytes = estimate(reads.bytes, hits.bytes, s.feed.sampled.bytes, s.feed.all.bytes)
	c.RequestedSeconds = reads.nanos / max(s.feed.sampled.nanos, 1) * s.feed.all.nanos / 1e9
	c.MissedSeconds = min(max(reads.nanos-hits.nanos, 0)/s.SampleRate/1e9, c.RequestedSeconds)
	return c
}

func (s *study) report(results []Result, live *Live) *Report {
	return &Report{
		Trace: s.feed.info, SampleRate: s.rate, WarmUp: int64(math.Round(float64(s.warmedUp) / s.SampleRate)),
		Minimize: s.Minimize, Results: results, Live: live, Warnings: s.warnings(results, live),
	}
}
