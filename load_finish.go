package winnow

import (
	"errors"

	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
)

// land stores what may be stored of a load that has ended, and wakes its waiters.
func (l *load[K, V]) land() { l.announce(l.settle(make([]change[K, V], 0, 1))) }

// settle lands every flight, and appends a change for each. No listener runs yet,
// since one that asked for another of the keys would wait for itself.
func (l *load[K, V]) settle(changes []change[K, V]) []change[K, V] {
	c := l.cache
	c.loads.roster.remove(l)
	if l.fetched {
		l.ctx.cancel(errLoaderReturned)
	} else {
		l.ctx.cancel(l.failure)
	}
	for _, f := range l.flights {
		changes = append(changes, c.landFlight(f))
	}
	if l.failure != nil {
		c.counters.add(loadErrors)
	}
	l.landed.Store(true)
	return changes
}

// announce passes the changes on to maintenance and the listener, and wakes the waiters.
func (l *load[K, V]) announce(changes []change[K, V]) {
	c := l.cache
	if l.urgent.Load() {
		l.wakeBeforeListener(changes)
	} else {
		defer l.wake() // last, so that to them the load is a write that has returned
	}
	for i, f := range l.flights {
		c.finish(changes[i])
		if f.refused {
			c.report(removal[K, V]{f.entry, Refused})
		}
	}
	if l.failure != nil && l.why == onAge && !c.closed.Load() {
		c.warn("winnow: a background refresh failed", l.failure)
	}
}

// wakeBeforeListener takes the tasks out of the changes, and wakes the waiters
// between running those and reporting what they removed.
func (l *load[K, V]) wakeBeforeListener(changes []change[K, V]) {
	c := l.cache
	c.upkeep.mu.Lock()
	for i := range changes {
		c.work(changes[i].task)
		changes[i].task = task[K, V]{}
	}
	l.wake()
	c.passOnce(task[K, V]{})
}

// landFlight unlists a flight and stores its entry, unless something overtook it.
func (c *Cache[K, V]) landFlight(f *flight[K, V]) change[K, V] {
	var at table.Cursor[K, V]
	c.table.Lock(&at, f.hash, f.key)
	defer at.Unlock()
	listed := c.loads.unlist(f)
	if f.result().entry == nil {
		return c.resume(&at, f.key, listed)
	}
	// A veto that came too late to be asked counts against it.
	f.outdated = len(f.vetoes) > f.vetoesPassed
	return c.install(&at, f, listed && !c.closed.Load())
}

// install needs the key's lock. It checks the tags and stores the entry under
// the index's lock too, so that no invalidation falls between the two.
func (c *Cache[K, V]) install(at *table.Cursor[K, V], f *flight[K, V], wanted bool) change[K, V] {
	e := f.entry
	member, source, old := memberOf(e), memberOf(f.previous), memberOf(at.Entry)
	if member != nil || source != nil || old != nil {
		c.tags.Lock()
		defer c.tags.Unlock()
	}
	// The loader may have built on the previous value, so its tags count too.
	since := f.load.ticket
	f.outdated = f.outdated || c.tags.Outdated(member, since) || c.tags.Outdated(source, since)
	if f.outdated || !wanted {
		c.tags.Discard(member) // other loaders may use the value, and nothing will track it for them
		return c.resume(at, f.key, false)
	}
	if c.observed.Load() {
		c.observeWrite(f.key, f.hash, e)
	}
	// In a cycle, retiring the old entry's dependents retires what e is made from.
	c.tags.Discard(old)
	if f.refused = c.tooLarge(e); f.refused || c.tags.Outdated(member, since) {
		c.tags.Discard(member)
		e = nil
	}
	return c.swapIndexed(at, e, Replaced)
}

// result is for a flight whose load has ended. If that did not wait for the
// loader, the outcome is still the loader's to write.
func (f *flight[K, V]) result() outcome[K, V] {
	if !f.load.fetched {
		return outcome[K, V]{err: f.load.failure}
	}
	return f.outcome
}

// serves reports whether a caller who arrived at the ticket may have the result.
// If it came after an invalidation that overtook the load, it must load again.
func (f *flight[K, V]) serves(arrived tags.Ticket) bool {
	return (!f.outdated || arrived <= f.load.ticket) && (f.load.fetched || !errors.Is(f.load.failure, errAbandoned))
}
