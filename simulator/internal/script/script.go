// Package script makes traces in memory, for tests.
package script

import (
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/winnow/winnow/traces"
)

// Trace reads from a slice.
type Trace struct {
	info traces.Info
	rest []traces.Request
}

// Of returns a trace that says it carries the fields that the requests use.
func Of(requests ...traces.Request) *Trace {
	info := traces.Info{Name: "script", SampleRate: 1}
	for _, r := range requests {
		info.Sizes = info.Sizes || r.Size != 0
		info.Writes = info.Writes || r.Op != traces.Get || r.NoFill || r.Uncounted
		info.TTLs = info.TTLs || r.TTL != 0
		info.LoadTimes = info.LoadTimes || r.LoadTime != 0
		info.Times = info.Times || info.TTLs || r.Time != 0
	}
	return &Trace{info, requests}
}

// Info describes the trace.
func (t *Trace) Info() traces.Info { return t.info }

// Read copies the next requests.
func (t *Trace) Read(batch []traces.Request) (int, error) {
	if len(t.rest) == 0 {
		return 0, io.EOF
	}
	n := copy(batch, t.rest)
	t.rest = t.rest[n:]
	return n, nil
}

// Reads returns n reads of up to the given number of keys: a few popular ones, many rare ones, and a
// loop. A key always has the same size, from 0 to 99.
func Reads(n, keys int, seed uint64) []traces.Request {
	random := rand.New(rand.NewPCG(seed, 0))
	requests := make([]traces.Request, n)
	for i := range requests {
		key := uint64(math.Pow(float64(keys), random.Float64()))
		if i/500%3 == 2 {
			key = uint64(i % (keys/4 + 1))
		}
		requests[i] = traces.Request{Key: -key, Size: uint32(key * 37 % 100)}
	}
	return requests
}

// Mixed is Reads, with some made writes and deletes, some not filled, some given a TTL, and sizes
// and load times that change and reach both ends of their range.
func Mixed(n, keys int, seed uint64) []traces.Request {
	random := rand.New(rand.NewPCG(seed, 1))
	requests := Reads(n, keys, seed)
	for i := range requests {
		r := &requests[i]
		r.Time = time.Duration(i) * time.Second
		switch roll := random.IntN(20); {
		case roll < 4:
			r.Op, r.Size = traces.Set, []uint32{0, 1, r.Size, random.Uint32N(300), math.MaxUint32}[random.IntN(5)]
		case roll < 6:
			r.Op = traces.Delete
		case roll < 9:
			r.NoFill = true
		}
		r.LoadTime = []time.Duration{0, 1, time.Millisecond, time.Second, math.MaxInt64}[(r.Key+uint64(i/100))%5]
		if random.IntN(10) == 0 {
			r.TTL = time.Duration(1+random.IntN(200)) * time.Second
		}
	}
	return requests
}
