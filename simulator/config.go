package simulator

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"

	"github.com/winnow/winnow/traces"
)

const (
	defaultPoints = 12
	maxPoints     = 10_000
)

// Config says what to simulate. Only Policies must be set.
type Config struct {
	Policies []Definition
	// Sizes are the capacities to try. Without any, they are chosen to span the trace's footprint.
	Sizes []Size
	// Points is the number of sizes to choose, at most 10,000. Zero means 12.
	Points int
	// Bytes makes percentages and chosen sizes count bytes, and not entries.
	Bytes bool

	// WarmUp is the number of reads that are replayed before any is counted. WarmUpShare gives it
	// instead as a share of all reads, below 1.
	WarmUp      int64
	WarmUpShare float64
	// Interval is the number of reads in each step of a [Result]'s Timeline. Zero picks one that
	// gives at most 128 steps.
	Interval int64
	// Sample is the share of keys to replay, on caches that are scaled down to match. The results
	// are then estimates for the whole trace. Zero means 1: every key.
	Sample float64
	// Seed picks the sample, and seeds the policies.
	Seed uint64

	// Workers bounds the goroutines that run at once, and has no effect on the results. Zero means
	// GOMAXPROCS.
	Workers int
	// MaxMemory stops a run with [ErrMemory] once the process's live heap is larger. It is checked
	// between batches, and tables grow by doubling, so leave room. Zero means no limit.
	MaxMemory int64
	// Progress, if set, is called between batches with the name of the current pass and how far it
	// has come. A total of zero is unknown.
	Progress func(stage string, done, total int64)
}

// complete checks the Config against a trace, and fills in the defaults.
func (c *Config) complete(trace traces.Info) error {
	switch {
	case c.Points < 0 || c.Points > maxPoints:
		return fmt.Errorf("points must be from 1 to %d, not %d", maxPoints, c.Points)
	case c.WarmUp < 0 || !(c.WarmUpShare >= 0 && c.WarmUpShare < 1):
		return errors.New("the warm-up must be at least zero, and less than the whole trace")
	case c.WarmUp > 0 && c.WarmUpShare > 0:
		return errors.New("set WarmUp or WarmUpShare, not both")
	case c.Interval < 0 || c.Workers < 0 || c.MaxMemory < 0:
		return errors.New("the interval, the workers and the memory limit cannot be negative")
	case !(c.Sample >= 0 && c.Sample <= 1):
		return fmt.Errorf("the sample must be a share from 0 to 1, not %g", c.Sample)
	}
	for _, d := range c.Policies {
		if d.Name == "" || d.New == nil {
			return fmt.Errorf("policy %q needs both a Name and a New", d.Name)
		}
	}
	for _, size := range c.Sizes {
		if !size.valid() {
			return fmt.Errorf("size %s %s", size, sizeRule)
		}
	}
	if !trace.Sizes && (c.Bytes || slices.ContainsFunc(c.Sizes, func(s Size) bool { return s.Bytes })) {
		return fmt.Errorf("%s: the trace has no object sizes, so give the cache's size in entries and not in bytes", trace.Name)
	}
	c.Points = cmp.Or(c.Points, defaultPoints)
	c.Sample = cmp.Or(c.Sample, 1)
	c.Workers = cmp.Or(c.Workers, runtime.GOMAXPROCS(0))
	return nil
}
