package simulator

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/winnow/winnow/traces"
)

// Profile describes a trace. A read or a write is a use of its key; a delete is not.
type Profile struct {
	Trace traces.Info
	// SampleRate is the share of all keys that was looked at, as in a [Report]. Keys, Footprint and
	// distances are scaled up by it, and the other counts are those of the sample.
	SampleRate float64

	Reads, Writes, Deletes int64
	// Duration is the time from the first request to the latest.
	Duration time.Duration
	// Keys is the number of distinct keys, and Footprint their bytes, each at its largest size.
	Keys, Footprint int64
	// SeenOnce is the share of keys that are used only once.
	SeenOnce float64
	// Skew is the exponent of the Zipf distribution that best fits the keys' popularity. It is 0 when
	// all are equally popular, and near 1 for most web traffic.
	Skew float64
	// FirstUses counts the uses that no cache could serve, and Reuses sorts the others by distance.
	FirstUses int64
	Reuses    []Reuse
}

// Reuse counts the uses that come after at most Distance distinct keys, the key itself included, and
// after more than in the Reuse before it. An LRU cache of Distance entries would serve them all.
type Reuse struct {
	Distance, Uses int64
}

// Inspect reads a trace once and describes it. Of the options, it heeds SampleRate, Seed, MaxMemory
// and Progress.
func Inspect(ctx context.Context, trace Trace, options Options) (profile *Profile, err error) {
	s, err := newStudy(ctx, trace, Options{
		SampleRate: options.SampleRate, Seed: options.Seed, MaxMemory: options.MaxMemory, Progress: options.Progress,
	}, false)
	if err != nil {
		return nil, err
	}
	defer s.close()

	in := inspector{Profile: Profile{Trace: s.feed.info, SampleRate: s.rate}, distances: newDistances()}
	err = s.read(ctx, func(requests []traces.Request) error {
		if in.distances.store.len > maxEntries-len(requests) {
			return fmt.Errorf("%s: too many keys to inspect; sample the trace", s.feed.info.Name)
		}
		for i := range requests {
			in.count(&requests[i])
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if in.FirstUses == 0 {
		return nil, fmt.Errorf("%s: no read or write to inspect", s.feed.info.Name)
	}
	return in.finish(), nil
}

type inspector struct {
	Profile
	distances *distances
	uses      []int64  // by slot
	sizes     []uint32 // by slot
	start     time.Duration
}

func (in *inspector) count(r *traces.Request) {
	if in.Reads+in.Writes+in.Deletes == 0 {
		in.start = r.Time
	}
	in.Duration = r.Time - in.start
	switch r.Op {
	case traces.Get:
		in.Reads++
	case traces.Set:
		in.Writes++
	default:
		in.Deletes++
		return
	}
	s, distance, reused := in.distances.use(r.Key, 1)
	in.uses, in.sizes = extended(in.uses, s), extended(in.sizes, s)
	in.uses[s]++
	in.sizes[s] = max(in.sizes[s], r.Size)
	if !reused {
		in.FirstUses++
		return
	}
	bucket := bits.Len64(uint64(in.scaled(distance) - 1))
	for len(in.Reuses) <= bucket {
		in.Reuses = append(in.Reuses, Reuse{Distance: 1 << len(in.Reuses)})
	}
	in.Reuses[bucket].Uses++
}

func (in *inspector) scaled(n int64) int64 {
	return int64(min(math.Round(float64(n)/in.SampleRate), 1<<62))
}

func (in *inspector) finish() *Profile {
	var footprint, once int64
	for s, uses := range in.uses {
		footprint += int64(in.sizes[s])
		if uses == 1 {
			once++
		}
	}
	slices.Sort(in.uses)
	slices.Reverse(in.uses)
	p := in.Profile
	p.Keys, p.Footprint = in.scaled(p.FirstUses), in.scaled(footprint)
	p.SeenOnce = float64(once) / float64(p.FirstUses)
	p.Skew = zipfExponent(in.uses[:p.FirstUses])
	return &p
}

// zipfExponent fits a line to log uses against log rank. It takes ranks evenly spaced on that axis,
// or the many rare keys would outvote the rest, and it stops where counts are mostly noise.
func zipfExponent(uses []int64) float64 {
	const noise, minPoints = 5, 10
	var n, sumX, sumY, sumXX, sumXY float64
	for rank := 1; rank <= len(uses) && (uses[rank-1] >= noise || n < minPoints); rank += 1 + rank/4 {
		x, y := math.Log(float64(rank)), math.Log(float64(uses[rank-1])/float64(uses[0]))
		n, sumX, sumY, sumXX, sumXY = n+1, sumX+x, sumY+y, sumXX+x*x, sumXY+x*y
	}
	if n < 2 {
		return 0
	}
	return max(0, (sumX*sumY-n*sumXY)/(n*sumXX-sumX*sumX))
}
