package statspage

import (
	"slices"
	"sync"
	"time"
	"weak"

	"github.com/winnow/winnow/metrics"
)

const (
	recentSpan  = time.Minute
	sampleEvery = 10 * time.Second
	// A rate over less time than this would be mostly chance.
	shortestSpan = time.Second
)

// history keeps the last minute of readings. It takes them on a timer and not on a
// request, so that the first visit during an incident already shows recent rates.
type history struct {
	caches *metrics.Registry

	mu      sync.Mutex
	samples []sample // oldest first
}

type sample struct {
	at       time.Time
	readings []metrics.Reading
}

func newHistory(caches *metrics.Registry) *history {
	h := &history{caches: caches}
	keepSampling(weak.Make(h))
	return h
}

// keepSampling ends once the handler has been collected, so there is nothing to close.
func keepSampling(self weak.Pointer[history]) {
	if h := self.Value(); h != nil {
		h.add(h.read())
		time.AfterFunc(sampleEvery, func() { keepSampling(self) })
	}
}

func (h *history) read() sample { return sample{time.Now(), h.caches.Read()} }

func (h *history) add(s sample) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.samples = append(h.samples, s)
	for s.at.Sub(h.samples[0].at) >= recentSpan {
		h.samples = slices.Delete(h.samples, 0, 1)
	}
}

// earlier returns the oldest reading of the same cache as now, and how old it is.
// Both are zero if the cache is too new to have one.
func (h *history) earlier(now metrics.Reading, at time.Time) (metrics.Reading, time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, s := range h.samples {
		i := slices.IndexFunc(s.readings, func(r metrics.Reading) bool { return sameSource(r, now) })
		if span := at.Sub(s.at); i >= 0 && span >= shortestSpan {
			return s.readings[i], span
		}
	}
	return metrics.Reading{}, 0
}

// sameSource tells a name that was freed and used again from one that stayed.
func sameSource(a, b metrics.Reading) bool { return a.Name == b.Name && a.Since.Equal(b.Since) }
