package simulator

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/winnow/winnow/traces"
)

const (
	defaultPoints = 12
	maxPoints     = 10_000
	// maxTrials keeps a slip in a sweep from looking like a hang.
	maxTrials = 100_000
)

// Fill says which misses of a trace store their key.
type Fill uint8

const (
	// FillAsTraced fills every miss, except of a read that is marked [traces.Request.NoFill].
	FillAsTraced Fill = iota
	// FillAlways fills every miss.
	FillAlways
	// FillNever leaves it to the trace's writes to store keys.
	FillNever
)

// Options says what to simulate. Only Policies must be set.
type Options struct {
	Policies []Definition
	// Sizes are the capacities to try. Without any, they are chosen to span the trace's footprint.
	Sizes []Size
	// Points is the number of sizes to choose, at most 10,000. Zero means 12.
	Points int
	// Bytes makes percentages and chosen sizes count bytes, and not entries.
	Bytes bool
	// Fill says which misses store their key. FillNever needs a trace with writes.
	Fill Fill
	// Minimize sets the prices that policies are told. MissedBytes needs a trace with sizes, and
	// LoadTime one with load times.
	Minimize Goal
	// Advise has [Run] fill in [Report.Advice], which takes a few more replays of one policy.
	Advise bool

	// WarmUp is the number of reads that are replayed before any is counted. WarmUpShare gives it
	// instead as a share of all reads, below 1, and WarmUpTime as the time from the trace's first
	// request. Set one of them at most.
	WarmUp      int64
	WarmUpShare float64
	WarmUpTime  time.Duration
	// Interval is the number of reads in each step of a [Result]'s Timeline. Zero picks one that
	// gives at most 128 steps.
	Interval int64
	// SampleRate is the share of keys to replay, on caches that are scaled down to match. The
	// results are then estimates for the whole trace. Zero means 1: every key.
	SampleRate float64
	// Seed picks the sample, and seeds the policies.
	Seed uint64

	// Workers bounds the goroutines that run at once, and has no effect on the results. Zero means
	// GOMAXPROCS.
	Workers int
	// MaxMemory stops a run with [ErrMemory] once the process's live heap is larger. It is checked
	// before each cache takes a batch, and tables grow by doubling, so leave room. Zero means no limit.
	MaxMemory int64
	// Progress, if set, is called between batches with the name of the current pass and how far it
	// has come. A total of zero is unknown.
	Progress func(stage string, done, total int64)
}

// Check returns the error with which the Options would be refused for such a trace, if any.
func (o Options) Check(trace traces.Info) error { return o.complete(trace) }

// complete checks the Options against a trace, and fills in the defaults.
func (o *Options) complete(trace traces.Info) error {
	switch {
	case o.Points < 0 || o.Points > maxPoints:
		return fmt.Errorf("points must be from 1 to %d, not %d", maxPoints, o.Points)
	case o.WarmUp < 0 || o.WarmUpTime < 0 || !(o.WarmUpShare >= 0 && o.WarmUpShare < 1):
		return errors.New("the warm-up must be at least zero, and less than the whole trace")
	case o.WarmUp > 0 && o.WarmUpShare > 0:
		return errors.New("set WarmUp or WarmUpShare, not both")
	case o.WarmUpTime > 0 && (o.WarmUp > 0 || o.WarmUpShare > 0):
		return errors.New("set WarmUpTime or another warm-up, not both")
	case o.WarmUpTime > 0 && !trace.Times:
		return fmt.Errorf("%s: the trace has no times, so give the warm-up as a number of reads or a share", trace.Name)
	case o.Interval < 0 || o.Workers < 0 || o.MaxMemory < 0:
		return errors.New("the interval, the workers and the memory limit cannot be negative")
	case o.Fill > FillNever:
		return fmt.Errorf("the Fill must be FillAsTraced, FillAlways or FillNever, not %d", o.Fill)
	case o.Fill == FillNever && !trace.Writes:
		return fmt.Errorf("%s: the trace has no writes, so nothing would be cached unless misses are filled", trace.Name)
	case !(o.SampleRate >= 0 && o.SampleRate <= 1):
		return fmt.Errorf("the sample must be a share from 0 to 1, not %g", o.SampleRate)
	}
	if err := o.Minimize.check(trace); err != nil {
		return err
	}
	for _, d := range o.Policies {
		if d.Name == "" || d.New == nil {
			return fmt.Errorf("policy %q needs both a Name and a New", d.Name)
		}
	}
	for _, size := range o.Sizes {
		if !size.valid() {
			return fmt.Errorf("size %s %s", size, sizeRule)
		}
	}
	if !trace.Sizes && (o.Bytes || slices.ContainsFunc(o.Sizes, func(s Size) bool { return s.Bytes })) {
		return fmt.Errorf("%s: the trace has no object sizes, so give the cache's size in entries and not in bytes", trace.Name)
	}
	o.Points = cmp.Or(o.Points, defaultPoints)
	if n := len(o.Policies) * cmp.Or(len(o.Sizes), o.Points); n > maxTrials {
		return fmt.Errorf("%d pairs of policy and size are more than the limit of %d", n, maxTrials)
	}
	o.Minimize = o.Minimize.on(trace)
	o.SampleRate = cmp.Or(o.SampleRate, 1)
	o.Workers = cmp.Or(o.Workers, runtime.GOMAXPROCS(0))
	return nil
}
