package statspage

import (
	"fmt"
	"math"

	"github.com/dustin/go-humanize"

	"github.com/winnow/winnow"
)

// worthwhile is the least share of the misses that is worth more memory.
const worthwhile = 0.05

// limitNames name the points of [winnow.Stats.Curve].
var limitNames = [...]string{"A quarter", "Half", "Now", "Twice", "Four times"}

const present, twice, fourTimes = 2, 3, 4

// curveCard says what other limits would do to the misses.
func curveCard(p localPeriod) card {
	c, curve := card{Title: "With another limit"}, p.now.Curve
	if len(curve) != len(limitNames) {
		c.Lead, c.Option = "To see what a larger cache would save, set the option", "LiveCurve: true"
		return c
	}
	// The curve starts again at a Resize, and is all zeros until the next read.
	if p.now.Hits+p.now.Misses < enoughReads || curve[fourTimes].HitRatio == 0 && curve[present].HitRatio == 0 && p.now.Hits > 0 {
		c.Lead = "There have been too few reads for an estimate."
		return c
	}
	c.Lead, c.Columns = sizingAdvice(p), []string{"Limit", "Hit ratio", "Misses"}
	c.Note = "Estimated from the reads since the limit was set. A larger cache shows its gain only once it would have filled."
	for i, point := range curve {
		change := none
		if saved := missesSaved(curve, i); i != present && curve[present].HitRatio < 1 {
			change = signedPercent(-saved)
		}
		c.Rows = append(c.Rows, row{
			Label: limitNames[i], Cells: []string{amount(p.now, point.Limit), percent(point.HitRatio), change}, Strong: i == present,
		})
	}
	return c
}

func sizingAdvice(p localPeriod) string {
	curve, misses := p.now.Curve, p.count(localMisses)
	for _, i := range []int{twice, fourTimes} {
		saved := missesSaved(curve, i)
		if saved < worthwhile {
			continue
		}
		advice := fmt.Sprintf("%s the limit would save about %.0f%% of the misses", limitNames[i], 100*saved)
		if p.span > 0 && misses.recent > 0 {
			advice += ", or " + rounded(saved*p.perSecond(misses)) + " a second at the present rate"
		}
		return advice + "."
	}
	return fmt.Sprintf("Even four times the limit would save under %.0f%% of the misses.", 100*worthwhile)
}

// missesSaved returns the share of today's misses that would be hits at another point.
func missesSaved(curve []winnow.CurvePoint, i int) float64 {
	now := curve[present].HitRatio
	if now == 1 {
		return 0
	}
	return (curve[i].HitRatio - now) / (1 - now)
}

func signedPercent(ratio float64) string {
	switch n := int64(math.Round(100 * ratio)); {
	case n > 0:
		return "+" + whole(n) + "%"
	case n < 0:
		return "−" + whole(-n) + "%"
	}
	return "same"
}

// amount formats something in the unit of the cache's limit.
func amount(s *winnow.Stats, n int64) string {
	if s.InBytes {
		return humanize.IBytes(uint64(n))
	}
	return whole(n)
}

// agesCard has a row for each bucket from the first that is used to the last.
func agesCard(p localPeriod) card {
	t, total := newTable("Age at eviction", p), evictionAges(p.now)
	switch {
	case len(total.buckets) == 0:
		t.Lead, t.Option = "To see how long entries last in a full cache, set the option", "TrackAge: true"
		return t.card
	case total.count == 0:
		t.Lead = "No entry has left for lack of room."
		return t.card
	}
	recent := total.since(evictionAges(p.then))
	var recentBelow, totalBelow uint64
	bucket := func(label string, recentUpTo, totalUpTo uint64) {
		if totalUpTo > 0 && totalBelow < total.count {
			r := t.add(label, share(recentUpTo-recentBelow, recent.count), share(totalUpTo-totalBelow, total.count))
			r.Bar = math.Round(100 * float64(totalUpTo-totalBelow) / float64(total.count))
		}
		recentBelow, totalBelow = recentUpTo, totalUpTo
	}
	from := "Up"
	for i, b := range total.buckets {
		bound := duration(b.UpTo.Seconds())
		bucket(from+" to "+bound, recent.buckets[i].Count, b.Count)
		from = bound
	}
	bucket("Over "+from, recent.count, total.count)
	t.add("Mean age", recent.mean(), total.mean()).Strong = true
	t.Note = "How long ago a value was stored when it left for lack of room. New entries that are not admitted leave young."
	return t.card
}
