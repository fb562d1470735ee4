package traces

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
)

// A sequence is an endless stream of keys. Workloads are built by combining sequences.
type sequence func() uint64

// maxKeys keeps the keys of one sequence apart from those of the next in takeTurns.
const maxKeys = 1 << 40

// Zipf generates requests for the keys 0 to keys-1, where key k has a weight of 1/(k+1)^skew.
// Any exponent from 0, which is uniform, to 100 will do.
func Zipf(requests, keys int64, skew float64, seed uint64) (*Reader, error) {
	if err := cmp.Or(checkRequests(requests), checkRange("keys", keys, 1, maxKeys)); err != nil {
		return nil, err
	}
	if !(skew >= 0 && skew <= 100) {
		return nil, fmt.Errorf("the skew must be from 0 to 100, not %g", skew)
	}
	return generate("zipf", requests, zipf(newRandom(seed), uint64(keys), skew)), nil
}

// Loop generates the keys 0 to keys-1 in order, again and again.
func Loop(requests, keys int64) (*Reader, error) {
	if err := cmp.Or(checkRequests(requests), checkRange("keys", keys, 1, maxKeys)); err != nil {
		return nil, err
	}
	return generate("loop", requests, loop(uint64(keys))), nil
}

// Scan generates a loop over the given number of keys that is interrupted, after every period
// requests, by a scan of length keys that never come back. A period of zero gives a pure scan.
func Scan(requests, keys, period, length int64) (*Reader, error) {
	if err := cmp.Or(
		checkRequests(requests),
		checkRange("keys", keys, 1, maxKeys),
		checkRange("the period", period, 0, math.MaxInt64),
		checkRange("the scan's length", length, 1, math.MaxInt64),
	); err != nil {
		return nil, err
	}
	return generate("scan", requests, scan(uint64(keys), uint64(period), uint64(length))), nil
}

func checkRequests(n int64) error { return checkRange("requests", n, 1, math.MaxInt64) }

func checkRange(name string, n, low, high int64) error {
	switch {
	case n < low:
		return fmt.Errorf("%s must be at least %d, not %d", name, low, n)
	case n > high:
		return fmt.Errorf("%s must be at most %d, not %d", name, high, n)
	}
	return nil
}

func newRandom(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func generate(name string, requests int64, next sequence) *Reader {
	r := &Reader{info: Info{Name: name, SampleRate: 1}, total: requests}
	r.current = &source{name: name, decode: func(batch []Request) (int, error) {
		batch = batch[:min(int64(len(batch)), requests-r.done.Load())]
		for i := range batch {
			batch[i] = Request{Key: next()}
		}
		if r.done.Add(int64(len(batch))) == requests {
			return len(batch), io.EOF
		}
		return len(batch), nil
	}}
	return r
}

// fresh never repeats a key.
func fresh() sequence {
	var count uint64
	return func() uint64 {
		count++
		return count - 1
	}
}

func loop(keys uint64) sequence {
	count := fresh()
	return func() uint64 { return count() % keys }
}

func uniform(random *rand.Rand, keys uint64) sequence {
	return func() uint64 { return random.Uint64N(keys) }
}

func scan(keys, period, length uint64) sequence {
	return takeTurns(turn{loop(keys), period}, turn{fresh(), length})
}

// pairs alternates a new key with the key that was new lag pairs earlier.
func pairs(lag uint64) sequence {
	count := fresh()
	return func() uint64 {
		n := count()
		if n%2 == 0 {
			return n/2 + lag
		}
		return n / 2
	}
}

// shifting adds step to the keys of p after every period requests.
func shifting(p sequence, period, step uint64) sequence {
	count := fresh()
	return func() uint64 { return p() + count()/period*step }
}

type turn struct {
	sequence sequence
	requests uint64
}

// takeTurns draws from each sequence in turn, and keeps their keys apart.
func takeTurns(turns ...turn) sequence {
	var current int
	var taken uint64
	return func() uint64 {
		for taken == turns[current].requests {
			current, taken = (current+1)%len(turns), 0
		}
		taken++
		return uint64(current)*maxKeys + turns[current].sequence()
	}
}
