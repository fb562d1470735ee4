package statspage

import (
	"fmt"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
	"github.com/winnow/winnow/tiered/tierstats"
)

// card is a titled table, with a sentence above it and another below.
type card struct {
	Title, Lead, Note string
	// Option is a field to set in the cache's options, for the card to have something to show.
	Option  string
	Columns []string
	Rows    []row
}

type row struct {
	Label  string
	Cells  []string
	Strong bool
	Bar    float64 // a percentage, drawn under the label
}

// table fills a card whose columns are the recent period, if there is one, and the total.
// It leaves out counters that have never moved: those are features that the cache does not use.
type table[S any] struct {
	card
	period[S]
}

func newTable[S any](title string, p period[S]) *table[S] {
	t := &table[S]{card{Title: title, Columns: []string{"Total"}}, p}
	if p.span > 0 {
		t.Columns = []string{"Last " + spanText(p.span), "Total"}
	}
	return t
}

func (t *table[S]) add(label, recent, total string) *row {
	cells := []string{recent, total}
	t.Rows = append(t.Rows, row{Label: label, Cells: cells[len(cells)-len(t.Columns):]})
	return &t.Rows[len(t.Rows)-1]
}

func (t *table[S]) counter(label string, counter func(*S) uint64) {
	if c := t.count(counter); c.total > 0 {
		t.add(label, t.rate(c), whole(c.total))
	}
}

func (t *table[S]) rate(c count) string {
	if t.span == 0 {
		return none
	}
	return rounded(t.perSecond(c)) + "/s"
}

func (t *table[S]) hitsAndMisses(hits, misses func(*S) uint64) {
	h, m := t.count(hits), t.count(misses)
	t.add("Hit ratio", share(h.recent, h.recent+m.recent), share(h.total, h.total+m.total)).Strong = true
	t.add("Hits", t.rate(h), whole(h.total))
	t.add("Misses", t.rate(m), whole(m.total))
}

func localHits(s *winnow.Stats) uint64   { return s.Hits }
func localMisses(s *winnow.Stats) uint64 { return s.Misses }

func readsCard(title string, p localPeriod) card {
	t := newTable(title, p)
	t.hitsAndMisses(localHits, localMisses)
	t.counter("Found an expired entry", func(s *winnow.Stats) uint64 { return s.ExpiredOnRead })
	t.counter("Served stale", func(s *winnow.Stats) uint64 { return s.StaleServed })
	if saved := p.now.SecondsSaved; saved > 0 {
		t.add("Load time saved", duration(saved-p.then.SecondsSaved), duration(saved))
	}
	return t.card
}

func loadsCard(p localPeriod) card {
	t := newTable("Loads", p)
	t.counter("Calls of the loader", func(s *winnow.Stats) uint64 { return s.Loads.Count })
	t.counter("Failed or timed out", func(s *winnow.Stats) uint64 { return s.LoadErrors })
	t.counter("Keys refreshed", func(s *winnow.Stats) uint64 { return s.Refreshes })
	t.counter("Misses sharing a load", func(s *winnow.Stats) uint64 { return s.LoadsShared })
	if total := loadTimes(p.now); total.count > 0 {
		recent := total.since(loadTimes(p.then))
		t.add("Mean time", recent.mean(), total.mean())
		t.add("Median", recent.percentile(50), total.percentile(50))
		t.add("90th percentile", recent.percentile(90), total.percentile(90))
		t.add("99th percentile", recent.percentile(99), total.percentile(99))
	}
	if p.now.LoadsInFlight > 0 {
		t.Note = whole(p.now.LoadsInFlight) + " in progress now."
	}
	return t.card
}

func removalsCard(p localPeriod) card {
	t := newTable("Why entries left", p)
	cause := func(label string, cause winnow.Cause) {
		t.counter(label, func(s *winnow.Stats) uint64 { return s.Removals[cause] })
	}
	cause("Evicted to make room", winnow.Evicted)
	cause("New and not admitted", winnow.Refused)
	cause("Expired", winnow.Expired)
	cause("Replaced by a newer value", winnow.Replaced)
	cause("Deleted", winnow.Deleted)
	cause("Invalidated by a tag", winnow.Invalidated)
	cause("Cleared", winnow.Cleared)
	return t.card
}

func redisCard(p redisPeriod) card {
	type stats = tierstats.Redis
	t := newTable("Redis", p)
	t.hitsAndMisses(func(s *stats) uint64 { return s.Hits }, func(s *stats) uint64 { return s.Misses })
	t.counter("Reads skipped while down", func(s *stats) uint64 { return s.Skipped })
	t.counter("Failed calls", func(s *stats) uint64 { return s.Errors })
	t.counter("Could not be decoded", func(s *stats) uint64 { return s.Undecodable })
	t.counter("Values stored", func(s *stats) uint64 { return s.Fills })
	t.counter("Loaded too late to store", func(s *stats) uint64 { return s.FillsRefused })
	t.counter("Too large or not encodable", func(s *stats) uint64 { return s.Unstorable })
	t.counter("Waited for another instance", func(s *stats) uint64 { return s.LeaseWaits })
	t.counter("Gave up that wait", func(s *stats) uint64 { return s.LeaseTimeouts })
	t.Note = fmt.Sprintf("%d of %s answering.", p.now.Partitions-p.now.PartitionsDown, counted(p.now.Partitions, "partition is", "partitions are"))
	return t.card
}

func invalidationsCard(p redisPeriod) card {
	type stats = tierstats.Redis
	t := newTable("Invalidations", p)
	t.counter("Sent", func(s *stats) uint64 { return s.InvalidationsSent })
	t.counter("Could not be sent", func(s *stats) uint64 { return s.InvalidationsFailed })
	t.counter("Received", func(s *stats) uint64 { return s.InvalidationsReceived })
	t.counter("Times some may have been lost", func(s *stats) uint64 { return s.Gaps })
	t.Note = "Local copies were last confirmed with Redis " + duration(p.now.Lag.Seconds()) + " ago."
	return t.card
}

func queueCard(p queuePeriod) card {
	t := newTable("Write queue", p)
	t.counter("Writes queued", func(s *store.Stats) uint64 { return s.Accepted })
	t.counter("Waited for room", func(s *store.Stats) uint64 { return s.Waits })
	t.counter("Replaced by a later write", func(s *store.Stats) uint64 { return s.Coalesced })
	t.counter("Reached the origin", func(s *store.Stats) uint64 { return s.Written })
	t.counter("Given up", func(s *store.Stats) uint64 { return s.Failed })
	t.counter("Batches sent", func(s *store.Stats) uint64 { return s.Batches })
	t.counter("Batches failed", func(s *store.Stats) uint64 { return s.BatchErrors })
	t.counter("Written but not invalidated", func(s *store.Stats) uint64 { return s.InvalidationErrors })
	t.Note = "The queue is empty."
	if p.now.Queued > 0 {
		t.Note = fmt.Sprintf("It holds %s of %s. The oldest write has waited %s.",
			whole(p.now.Queued), counted(p.now.Limit, "key", "keys"), duration(p.now.Lag.Seconds()))
	}
	return t.card
}
