package statspage

import (
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

// period is one tier's statistics now, and a span of time ago. If there is no earlier
// reading then the span is zero, and "recent" means since the cache was made.
type period[S any] struct {
	now, then *S
	span      time.Duration
}

type (
	localPeriod = period[winnow.Stats]
	redisPeriod = period[tierstats.Redis]
	queuePeriod = period[store.Stats]
)

func periodOf[S any](now, then *S, span time.Duration) period[S] {
	if then == nil {
		return period[S]{now: now, then: new(S)}
	}
	return period[S]{now, then, span}
}

// count is a counter's value, and how much of that is recent.
type count struct{ recent, total uint64 }

func (p period[S]) count(counter func(*S) uint64) count {
	now := counter(p.now)
	return count{now - min(counter(p.then), now), now}
}

func (p period[S]) perSecond(c count) float64 { return float64(c.recent) / p.span.Seconds() }

// when ends a sentence about a recent count.
func (p period[S]) when() string {
	if p.span == 0 {
		return "so far"
	}
	return "in the last " + spanText(p.span)
}

// distribution is a histogram whose buckets include those before them.
type distribution struct {
	count   uint64
	seconds float64
	buckets []winnow.DurationBucket
}

func loadTimes(s *winnow.Stats) distribution {
	return distribution{s.Loads.Count, s.Loads.Total.Seconds(), s.Loads.Buckets}
}

func evictionAges(s *winnow.Stats) distribution {
	return distribution{s.EvictionAges.Count, s.EvictionAges.Seconds, s.EvictionAges.Buckets}
}

// since returns what was added after an earlier reading.
func (d distribution) since(then distribution) distribution {
	if len(then.buckets) != len(d.buckets) || then.count > d.count {
		return d
	}
	added := distribution{count: d.count - then.count, seconds: d.seconds - then.seconds}
	for i, b := range d.buckets {
		b.Count -= min(then.buckets[i].Count, b.Count)
		added.buckets = append(added.buckets, b)
	}
	return added
}

// above counts the values that are known to be longer than limit.
func (d distribution) above(limit time.Duration) uint64 {
	for _, b := range d.buckets {
		if b.UpTo >= limit {
			return d.count - min(b.Count, d.count)
		}
	}
	return 0
}

// percentile gives the bound of the bucket that it falls in, which is all that is known.
func (d distribution) percentile(percent uint64) string {
	if d.count == 0 || len(d.buckets) == 0 {
		return none
	}
	for _, b := range d.buckets {
		if 100*b.Count >= percent*d.count {
			return "≤ " + duration(b.UpTo.Seconds())
		}
	}
	return "> " + duration(d.buckets[len(d.buckets)-1].UpTo.Seconds())
}

func (d distribution) mean() string {
	if d.count == 0 {
		return none
	}
	return duration(d.seconds / float64(d.count))
}
