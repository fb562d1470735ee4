package testtraces

import (
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/winnow/winnow/traces"
)

// WeightedRequests is how much of a trace the weighted rows replay, at most.
const WeightedRequests = 1_000_000

// File is a public trace, and the format in which to read it.
type File struct{ Name, Format string }

// The traces of the weighted rows.
var (
	WithSizes = []File{
		{"request.trace.xz", "adaptsize"}, {"cloudPhysicsIO.oracleGeneral.bin", "oracle-general"}, {"services/sec-edgar.csv.zst", "csv"},
	}
	WithoutSizes = []File{
		{"OLTP.lis.zst", "arc"}, {"web07.trace.xz", "cache2k"}, {"scarab-recs.trace.xz", "scarab"}, {"orm-busy.trace.xz", "cache2k"},
		{"services/ibm-docker.csv.zst", "csv"}, {"services/movietweetings.csv.zst", "csv"},
	}
)

// Weighted is a trace in which a key keeps its first size and load time.
type Weighted struct {
	requests []traces.Request
	writes   bool
	// Cost is the sum of the keys' sizes.
	Cost int64
}

// A Model draws a key's figures, whatever its popularity.
type Model func(first *traces.Request, random *rand.Rand)

// RealSizes keeps what the trace says.
func RealSizes(*traces.Request, *rand.Rand) {}

// MeanModelledSize is the mean of what [ModelledSizes] draws.
const MeanModelledSize = 3081

// ModelledSizes are log-normal, with a median of 1,000 bytes.
func ModelledSizes(r *traces.Request, random *rand.Rand) {
	r.Size = 1 + uint32(1000*math.Exp(1.5*random.NormFloat64()))
}

// ModelledTimes are 1 ms for 80% of keys, 10 ms for 15% and 100 ms for the rest.
func ModelledTimes(r *traces.Request, random *rand.Rand) {
	r.Size, r.LoadTime = 1, time.Millisecond
	if percent := random.IntN(100); percent >= 95 {
		r.LoadTime = 100 * time.Millisecond
	} else if percent >= 80 {
		r.LoadTime = 10 * time.Millisecond
	}
}

// Weigh gives each key a size and a load time, and drops the times and TTLs.
func Weigh(requests []traces.Request, draw Model) (w Weighted) {
	random, firsts := rand.New(rand.NewPCG(1, 1)), map[uint64]int{}
	w.requests = make([]traces.Request, len(requests))
	for i, r := range requests {
		if first, seen := firsts[r.Key]; seen {
			r.Size, r.LoadTime = w.requests[first].Size, w.requests[first].LoadTime
		} else {
			draw(&r, random)
			firsts[r.Key], w.Cost = i, w.Cost+int64(r.Size)
		}
		r.Time, r.TTL = 0, 0
		w.requests[i], w.writes = r, w.writes || r.Op != traces.Get
	}
	return w
}

// Info describes the trace to the simulator.
func (w *Weighted) Info() traces.Info {
	return traces.Info{Sizes: true, LoadTimes: true, Writes: w.writes, SampleRate: 1}
}

// Read uses the requests up, so replay a copy of w.
func (w *Weighted) Read(batch []traces.Request) (int, error) {
	n := copy(batch, w.requests)
	if w.requests = w.requests[n:]; n == 0 {
		return 0, io.EOF
	}
	return n, nil
}
