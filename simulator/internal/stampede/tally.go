package stampede

import (
	"slices"
	"time"
)

// tally gathers a run's figures.
type tally struct {
	seconds      []Second
	waits        []time.Duration // of the requests that waited
	peakInFlight int
	maxAge       time.Duration
}

func (t *tally) at(now time.Duration) *Second { return &t.seconds[now/time.Second] }

func (t *tally) served(age time.Duration) { t.maxAge = max(t.maxAge, age) }

func (t *tally) waited(from, to time.Duration) {
	t.at(from).Waited++
	t.waits = append(t.waits, to-from)
}

func (t *tally) result(protection Protection) *Result {
	r := &Result{Protection: protection, Seconds: t.seconds, PeakInFlight: t.peakInFlight, MaxAge: t.maxAge}
	for _, s := range t.seconds {
		r.Total = Second{r.Total.Requests + s.Requests, r.Total.Waited + s.Waited, r.Total.Calls + s.Calls}
		r.PeakCalls = max(r.PeakCalls, s.Calls)
	}
	if len(t.waits) == 0 {
		return r
	}
	var sum float64 // a Duration could overflow
	for _, wait := range t.waits {
		sum += float64(wait)
	}
	slices.Sort(t.waits)
	// exceededBy returns the wait that this many requests, at most, went beyond.
	exceededBy := func(requests int) time.Duration {
		if requests >= len(t.waits) {
			return 0
		}
		return t.waits[len(t.waits)-1-requests]
	}
	n := r.Total.Requests
	r.MeanWait, r.P99Wait, r.P999Wait, r.MaxWait = time.Duration(sum/float64(n)), exceededBy(n/100), exceededBy(n/1000), exceededBy(0)
	return r
}
