package testtraces

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/traces"
)

// Pattern returns the requests of one of [traces.Patterns], for a cache of that many entries.
func Pattern(tb testing.TB, name string, capacity int) []traces.Request {
	tb.Helper()
	r, err := traces.Pattern(name, capacity, 1)
	require.NoError(tb, err)
	return ReadRequests(tb, r)
}

// ReadRequests returns each remaining request.
func ReadRequests(tb testing.TB, r *traces.Reader) []traces.Request {
	tb.Helper()
	var requests []traces.Request
	each(tb, r, func(request traces.Request) { requests = append(requests, request) })
	return requests
}

// Calls are the calls of a cache under test.
type Calls struct {
	Get         func(key uint64) (hit bool)
	Set, Delete func(key uint64)
}

// Drive makes the calls that the requests stand for, and returns the hit ratio of the counted reads,
// in percent.
func (c Calls) Drive(requests []traces.Request) float64 {
	var hits, reads int
	for _, r := range requests {
		switch r.Op {
		case traces.Set:
			c.Set(r.Key)
		case traces.Delete:
			c.Delete(r.Key)
		case traces.Get:
			hit := c.Get(r.Key)
			if !hit && !r.NoFill {
				c.Set(r.Key)
			}
			if r.Uncounted {
				continue
			}
			if reads++; hit {
				hits++
			}
		}
	}
	return 100 * float64(hits) / float64(max(reads, 1))
}
