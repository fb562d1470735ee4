package simulator

import (
	"context"
	"errors"
	"io"
	"math"
	"time"

	"github.com/winnow/winnow/simulator/internal/hash"
	"github.com/winnow/winnow/traces"
)

// Trace is a stream of requests, such as a [traces.Reader].
type Trace interface {
	// Info says which fields of a request the trace fills in. The others must be zero.
	Info() traces.Info
	// Read fills the start of its argument and returns the number of requests, or io.EOF at the end.
	Read([]traces.Request) (int, error)
}

// source yields a trace batch by batch.
type source interface {
	// fill reuses b's memory for the next batch, which is empty at the end.
	fill(ctx context.Context, b *batch) error
	progress() (done, total int64)
}

const (
	// batchLen is long enough that a policy's tables, once in the processor's cache, are put to use
	// before the next policy displaces them.
	batchLen = 1 << 17
	readLen  = 1 << 13
)

// feed is the source that decodes. It does once what would be the same for every policy: it
// samples the keys, keeps time from stepping back, and completes reads from earlier writes.
type feed struct {
	trace       Trace
	info        traces.Info
	threshold   uint64        // a key is in the sample if its hash is at most this
	salt        uint64        // not the seed itself, or a policy that hashes with it would see only low hashes
	start, now  time.Duration // the times of the first request and the latest
	started     bool
	written     map[uint64]value // nil if the trace has no writes to learn from
	filling     Fill
	ignoresTTLs bool // there is no clock for them
	ended       bool

	all, sampled tally
	sizeless     int64 // sampled reads of size 0
	timeless     int64 // sampled reads that would load, with no load time
	timed        tally // the sampled requests of a recording that came with a load time
}

type value struct {
	size          uint32
	ttl, loadTime time.Duration
}

func newFeed(trace Trace, o Options) *feed {
	f := &feed{trace: trace, info: trace.Info(), threshold: math.MaxUint64, salt: hash.Seeded(0, o.Seed), filling: o.Fill}
	if o.SampleRate < 1 {
		f.threshold = uint64(math.Ldexp(o.SampleRate, 64))
	}
	if f.info.SampleRate == 0 {
		f.info.SampleRate = 1
	}
	if f.info.TTLs && !f.info.Times {
		f.info.TTLs, f.ignoresTTLs = false, true
	}
	if f.info.Writes && (f.info.Sizes || f.info.TTLs || f.info.LoadTimes) {
		f.written = map[uint64]value{}
	}
	return f
}

func (f *feed) fill(ctx context.Context, b *batch) error {
	b.requests = b.requests[:0]
	for !f.ended && len(b.requests)+readLen <= batchLen {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		kept := len(b.requests)
		b.reserve(kept + readLen)
		fresh := b.requests[kept : kept+readLen]
		n, err := f.trace.Read(fresh)
		if f.ended = errors.Is(err, io.EOF); err != nil && !f.ended {
			return err
		}
		b.requests = b.requests[:kept+f.prepare(fresh[:n])]
	}
	return nil
}

// reserve makes room for n requests. It spares a short trace the memory of a whole batch.
func (b *batch) reserve(n int) {
	if n <= cap(b.requests) {
		return
	}
	if n > readLen {
		n = batchLen
	}
	b.requests = append(make([]traces.Request, 0, n), b.requests...)
}

// prepare moves the requests that are in the sample to the start, and returns their number. Each step
// is a loop of its own, so that a trace pays only for those it needs.
func (f *feed) prepare(requests []traces.Request) int {
	if f.info.Times {
		f.straightenTime(requests)
	}
	for i := 0; f.ignoresTTLs && i < len(requests); i++ {
		requests[i].TTL = 0
	}
	for i := 0; f.filling != FillAsTraced && i < len(requests); i++ {
		requests[i].NoFill = f.filling == FillNever && requests[i].Op == traces.Get
	}
	sampling := f.threshold != math.MaxUint64
	if sampling {
		requests = f.sample(requests)
	}
	for i := 0; f.written != nil && i < len(requests); i++ {
		f.complete(&requests[i])
	}
	if f.count(requests); !sampling {
		f.all = f.sampled
	}
	return len(requests)
}

func (f *feed) straightenTime(requests []traces.Request) {
	if !f.started && len(requests) > 0 {
		f.start, f.now, f.started = requests[0].Time, requests[0].Time, true
	}
	now := f.now
	for i := range requests {
		now = max(now, requests[i].Time)
		requests[i].Time = now
	}
	f.now = now
}

func (f *feed) sample(requests []traces.Request) []traces.Request {
	kept, all := requests[:0], f.all
	for i := range requests {
		r := &requests[i]
		if isCounted(r) {
			all = all.plus(tallyOf(r))
		}
		if hash.Seeded(r.Key, f.salt) <= f.threshold {
			kept = append(kept, *r)
		}
	}
	f.all = all
	return kept
}

func (f *feed) count(requests []traces.Request) {
	sum, sizeless, timeless := f.sampled, f.sizeless, f.timeless
	for i := range requests {
		r := &requests[i]
		if !isCounted(r) {
			continue
		}
		if sum = sum.plus(tallyOf(r)); r.Size == 0 {
			sizeless++
		}
		if r.LoadTime == 0 && !r.NoFill {
			timeless++
		}
	}
	f.sampled, f.sizeless, f.timeless = sum, sizeless, timeless
}

// complete gives a read the size, TTL and load time that its key was last written with, where it has none.
// Traces put TTLs on writes only, so a refill would otherwise never expire.
func (f *feed) complete(r *traces.Request) {
	switch r.Op {
	case traces.Set:
		if f.info.LoadTimes {
			f.completeLoadTime(r, f.written[r.Key].loadTime)
		}
		f.written[r.Key] = value{r.Size, r.TTL, r.LoadTime}
	case traces.Get:
		last := f.written[r.Key]
		if r.Size == 0 {
			r.Size = last.size
			if !r.Uncounted {
				f.all.bytes += int64(float64(last.size) * math.MaxUint64 / float64(f.threshold))
			}
		}
		if r.TTL == 0 {
			r.TTL = last.ttl
		}
		if f.info.LoadTimes {
			f.completeLoadTime(r, last.loadTime)
		}
	}
}

// completeLoadTime falls back on the mean so far in a recording, which has no load time for an entry
// from before its start. In a log, a zero may as well be a load too quick for the log's clock.
func (f *feed) completeLoadTime(r *traces.Request, last time.Duration) {
	if r.LoadTime > 0 {
		f.timed.add(r)
		return
	}
	if r.LoadTime = last; last == 0 && f.info.Live.Policy != "" && !r.NoFill && f.timed.reads > 0 {
		r.LoadTime = time.Duration(min(f.timed.nanos/float64(f.timed.reads), maxSize))
	}
	if isCounted(r) {
		f.all.nanos += float64(r.LoadTime) * math.MaxUint64 / float64(f.threshold)
	}
}

func (f *feed) progress() (done, total int64) {
	if p, ok := f.trace.(interface{ Progress() (int64, int64) }); ok {
		return p.Progress()
	}
	return f.all.reads, 0
}
