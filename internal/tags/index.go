// Package tags is the one mechanism behind tags, namespaces and dependencies.
//
// The entries that carry a tag form a group. Invalidating the tag marks the
// group retired and forgets its name, whatever its size. Readers see the mark
// at once, entries written later start a new group, and the retired members are
// handed out one by one to be reclaimed.
//
// A member may also provide tags, which are invalidated when it goes. That
// chains dependencies, and a cycle ends because a group retires only once.
//
// A load learns its value and its tags only when it returns, too late to join their
// groups. So it takes a [Watch] before it starts, which then says whether any
// invalidation has overtaken it: see overtaken.go.
package tags

import (
	"slices"
	"sync"
	"sync/atomic"
)

// Index tracks which members carry which tags, and what has been invalidated. P is
// a predicate over values. The zero value is empty.
type Index[P any] struct {
	clock   atomic.Uint64
	backlog atomic.Bool // retired is not empty
	log     log[P]

	mu        sync.Mutex
	changed   bool // the clock moves at Unlock
	groups    groupsByTag
	retired   []*group
	providers []*providerWatch
}

// Ticket returns the present point.
func (x *Index[P]) Ticket() Ticket { return Ticket(x.clock.Load()) }

// next returns the ticket of the change that is under way. It needs the lock.
func (x *Index[P]) next() Ticket {
	x.changed = true
	return x.Ticket() + 1
}

// Lock begins a change. The owner holds the lock until its own table agrees
// with the index, so that no invalidation falls between the two.
func (x *Index[P]) Lock() { x.mu.Lock() }

// Unlock ends a change. The clock moves only now: a load with the new ticket
// must not be able to read anything that the change invalidated.
func (x *Index[P]) Unlock() {
	if x.changed {
		x.changed = false
		x.clock.Add(1)
	}
	x.mu.Unlock()
}

// Invalidate retires the members that carry any of the tags, and in turn those
// that carry a tag which a retired member provides. It needs the lock.
func (x *Index[P]) Invalidate(tags []string) {
	for pending := slices.Clone(tags); len(pending) > 0; {
		tag := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		x.log.addTag(tag, x.next())
		g := x.groups.get(tag)
		if g == nil {
			continue
		}
		x.groups.remove(tag)
		g.retired.Store(true)
		x.retired = append(x.retired, g)
		x.backlog.Store(true)
		for l := g.providers; l != nil; l = l.next {
			pending = append(pending, x.withdraw(l.member)...)
		}
	}
}

// Replace takes old out of its groups, invalidates what it provides, and puts m
// in its own. Either may be nil. It needs the lock.
func (x *Index[P]) Replace(old, m *Member) {
	if old != nil {
		for i := range old.links {
			x.leave(&old.links[i])
		}
		x.Discard(old)
	}
	if m != nil {
		for i := range m.links {
			x.join(&m.links[i])
		}
		x.tellWatches(m.provides)
	}
}

// Discard invalidates what m provides, as it leaves. It needs the lock.
func (x *Index[P]) Discard(m *Member) {
	if m != nil {
		x.Invalidate(x.withdraw(m))
	}
}

// withdraw returns what m provides, the first time only. Otherwise, reclaiming it
// would invalidate dependents that have since been loaded anew.
func (x *Index[P]) withdraw(m *Member) []string {
	if m.withdrawn {
		return nil
	}
	m.withdrawn = true
	x.tellWatches(m.provides)
	return m.provides
}

func (x *Index[P]) join(l *link) {
	g := x.groups.get(l.tag)
	if g == nil {
		g = &group{tag: l.tag}
		x.groups.add(g)
	}
	g.add(l)
}

func (x *Index[P]) leave(l *link) {
	g := l.group
	g.remove(l)
	if g.first() == nil && !g.retired.Load() {
		x.groups.remove(g.tag)
	}
}

// NextRetired returns a retired member, or nil. It returns the same one until
// that has been replaced.
func (x *Index[P]) NextRetired() *Member {
	if !x.backlog.Load() {
		return nil
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for last := len(x.retired) - 1; last >= 0; last-- {
		if l := x.retired[last].first(); l != nil {
			return l.member
		}
		x.retired[last] = nil
		x.retired = x.retired[:last]
	}
	x.retired = nil
	x.backlog.Store(false)
	return nil
}

// Backlog reports whether there may be retired members to reclaim.
func (x *Index[P]) Backlog() bool { return x.backlog.Load() }

// Len returns the number of groups, retired or not.
func (x *Index[P]) Len() int {
	x.mu.Lock()
	defer x.mu.Unlock()
	return x.groups.len() + len(x.retired)
}
