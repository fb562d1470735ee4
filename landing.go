package winnow

import (
	"errors"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

// end gives the flights their outcomes, or the failure if there are none, stores
// what may be stored, and wakes the waiters. Only the first call counts.
func (l *load[K, V]) end(outcomes []outcome[K, V], failure error) {
	if l.ended.Swap(true) {
		return
	}
	c := l.cache
	if outcomes != nil && failure != nil && c.closed.Load() {
		outcomes, failure = nil, ErrClosed // rather than the loader's word for being cancelled
	}
	// Every flight lands before any listener runs, since a listener that asked
	// for one of the other keys would wait for itself.
	changes := make([]change[K, V], 0, 1)
	for i, f := range l.flights {
		if f.err = failure; outcomes != nil {
			f.outcome = outcomes[i]
		}
		changes = append(changes, c.land(f))
	}
	if failure != nil {
		c.counters.add(loadErrors)
	}
	l.landed.Store(true)
	defer func() {
		if outcomes != nil {
			failure = nil
		}
		c.loads.inFlight.Add(-1)
		l.cancel(failure)
	}()
	for i, f := range l.flights {
		c.finish(changes[i])
		switch e := f.entry; {
		case e == nil:
		case f.refused:
			c.report(removal[K, V]{e, Refused})
		case l.why == onMiss && f.previous != nil:
			c.recordHit(e, c.epoch.Load()) // the miss that found it expired was a use
		}
	}
	if failure != nil && l.why == onAge && !errors.Is(failure, ErrClosed) {
		c.warn("winnow: a background refresh failed", failure)
	}
}

// land unlists a flight and stores its entry, unless something overtook it.
func (c *Cache[K, V]) land(f *flight[K, V]) change[K, V] {
	var at table.Cursor[K, V]
	for checked := 0; ; {
		c.table.Lock(&at, f.hash, f.key)
		listed, vetoes := c.loads.unlist(f, checked)
		if vetoes == nil {
			defer at.Unlock()
			return c.install(&at, f, listed && !c.closed.Load())
		}
		// Vetoes are the user's code, so they run unlocked, and more may come.
		at.Unlock()
		for _, veto := range vetoes {
			f.outdated = f.outdated || f.entry != nil && vetoed(f.entry, veto)
		}
		checked += len(vetoes)
	}
}

// vetoed counts a panic as a match, since not storing is always safe.
func vetoed[K comparable, V any](e *entry.Entry[K, V], match func(K, V) bool) (matched bool) {
	defer func() { matched = recover() != nil || matched }()
	return e.Has(entry.Negative) || match(e.Key, e.Value)
}

// install needs the key's lock. It checks the tags and stores the entry under
// the index's lock too, so that no invalidation falls between the two.
func (c *Cache[K, V]) install(at *table.Cursor[K, V], f *flight[K, V], listed bool) change[K, V] {
	member, source := memberOf(f.entry), memberOf(f.previous)
	if member != nil || source != nil || memberOf(at.Entry) != nil {
		c.tags.Lock()
		defer c.tags.Unlock()
		// The loader may have built on the previous value, so its tags count too.
		f.outdated = f.outdated || c.tags.Outdated(member, f.load.ticket) || c.tags.Outdated(source, f.load.ticket)
	}
	storable := listed && f.entry != nil && !f.outdated
	if storable && c.observed.Load() {
		c.observeWrite(f.key, f.hash, f.entry)
	}
	if storable && !c.tooLarge(f.entry) {
		return c.swapIndexed(at, f.entry, Replaced)
	}
	// Other loaders may have used the value, and nothing will track it for them.
	c.tags.Discard(member)
	switch {
	case storable:
		f.refused = true
		return c.swapIndexed(at, nil, Replaced)
	case listed:
		return c.resume(at, f.entry == nil)
	}
	return change[K, V]{}
}
