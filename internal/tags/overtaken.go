package tags

import "math"

// Ticket is a point in the sequence of invalidations. One with a ticket has returned,
// or is about to, for whoever reads that ticket or a later one.
type Ticket uint64

// Never is later than any ticket.
const Never Ticket = math.MaxUint64

// Watch follows the invalidations from a point on, for a value that is being made.
// A copy follows them for another value. It needs no ending.
type Watch[P any] struct {
	since   Ticket
	from    *page[P]
	judged  *page[P] // the predicates before this page have been asked
	matched Ticket   // when the first that matched was given
}

// Watch starts a watch. It must not be called under the lock.
func (x *Index[P]) Watch() Watch[P] {
	p := x.log.last.Load()
	if p == nil {
		x.Lock() // so that no change goes half into the log
		p = x.log.open()
		x.Unlock()
	}
	return Watch[P]{since: x.Ticket(), from: p, judged: p, matched: Never}
}

// Advance moves the sequence on for an invalidation that its caller keeps track of,
// such as that of one key, and returns its ticket. It takes the lock.
func (x *Index[P]) Advance() Ticket {
	x.Lock()
	defer x.Unlock()
	return x.next()
}

// Clear overtakes every watch. It takes the lock.
func (x *Index[P]) Clear() {
	x.Lock()
	defer x.Unlock()
	x.log.cleared.Store(uint64(x.next()))
}

// Cleared reports whether Clear has been called since the watch began.
func (x *Index[P]) Cleared(w *Watch[P]) bool { return Ticket(x.log.cleared.Load()) > w.since }

// Purge overtakes the watches whose values turn out to match a predicate. It takes the lock.
func (x *Index[P]) Purge(predicate P) {
	x.Lock()
	defer x.Unlock()
	x.log.addPredicate(predicate, x.next())
}

// Judge puts the value to each predicate that the watch has not yet asked. Those are
// the user's code, so no lock may be held.
func (w *Watch[P]) Judge(matches func(P) bool) {
	end := w.judged // a predicate may give another, which must not keep this going for ever
	for next := end.next.Load(); next != nil; next = end.next.Load() {
		end = next
	}
	for w.judged != end {
		p, next := w.judged, w.judged.next.Load()
		if next == nil {
			return // the log has been cut meanwhile
		}
		if w.matched == Never && p.purgedAt > w.since && matches(p.predicate) {
			w.matched = p.purgedAt
		}
		w.judged = next
	}
}

// Judged reports whether Judge has nothing left to ask. If that holds under the
// key's lock, the scan that goes with any later predicate will find what is stored.
func (w *Watch[P]) Judged() bool { return w.matched != Never || w.judged.next.Load() == nil }

// Overtaken is the one answer to whether a value is out of date. It returns the ticket
// of the first invalidation since the watch began that covers the value, or Never. That
// is a Clear, a predicate that Judge saw match, or a tag of the value or of the one that
// it was made from. Either member may be nil.
//
// For the answer to last until the member joins the index, hold the lock.
func (x *Index[P]) Overtaken(w *Watch[P], m, source *Member) Ticket {
	first := w.matched
	if x.Cleared(w) {
		first = min(first, Ticket(x.log.cleared.Load()))
	}
	if Ticket(x.log.latest.Load()) <= w.since {
		return first
	}
	return min(first, x.log.search(w, m, source))
}

// Withhold is for a value that others may have used, but that will never join the
// index. Nothing will track it for them, so what it provides counts as invalidated:
// from when the value itself was overtaken, or else from now. It needs the lock.
func (x *Index[P]) Withhold(m *Member, overtaken Ticket) {
	if m == nil {
		return
	}
	for _, tag := range m.provides {
		x.log.addTag(tag, min(overtaken, x.next()))
	}
}
