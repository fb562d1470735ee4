package tags

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
	"weak"
)

const (
	pageSize = 1024
	// A watch is exact for at least this many invalidations, and is lost after twice
	// as many. That bounds what a loader which never returns can keep alive.
	horizon = 1 << 17
)

// log remembers the invalidations that some watch may ask about. It is a list of
// pages, of which it holds only the last. Each watch holds the page that it began
// in, so the collector frees exactly what no watch needs.
type log[P any] struct {
	last    atomic.Pointer[page[P]] // nil until the first watch
	latest  atomic.Uint64           // the highest ticket in it
	cleared atomic.Uint64           // the ticket of the last Clear

	mu     sync.Mutex // guards the rest, and the pages' tags
	seed   maphash.Seed
	count  int // invalidations since marked was set
	marked weak.Pointer[page[P]]
}

// page holds invalidations of tags, which it knows by a 64-bit hash. A predicate ends
// its page, so that only the watches which must ask it keep it alive.
type page[P any] struct {
	newest    map[uint64]int32 // by tag, a place in events, from 1
	events    []event
	predicate P
	purgedAt  Ticket // 0 without a predicate
	cut       bool   // what followed has been forgotten
	next      atomic.Pointer[page[P]]
}

type event struct {
	at    Ticket
	older int32 // the place of the same tag's event before it, or 0
}

func (l *log[P]) open() *page[P] {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.last.Load() == nil {
		l.seed = maphash.MakeSeed()
		l.last.Store(new(page[P]))
	}
	return l.last.Load()
}

func (l *log[P]) addTag(tag string, at Ticket) {
	l.add(at, func(p *page[P]) (full bool) {
		if p.newest == nil {
			p.newest = make(map[uint64]int32)
		}
		hash := maphash.String(l.seed, tag)
		p.events = append(p.events, event{at, p.newest[hash]})
		p.newest[hash] = int32(len(p.events))
		return len(p.events) == pageSize
	})
}

func (l *log[P]) addPredicate(predicate P, at Ticket) {
	l.add(at, func(p *page[P]) (full bool) {
		p.predicate, p.purgedAt = predicate, at
		return true
	})
}

func (l *log[P]) add(at Ticket, write func(*page[P]) (full bool)) {
	if l.last.Load() == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.latest.Store(max(l.latest.Load(), uint64(at)))
	p := l.last.Load()
	if l.count++; !write(p) {
		return
	}
	p.next.Store(new(page[P]))
	l.last.Store(p.next.Load())
	if l.count >= horizon {
		if old := l.marked.Value(); old != nil {
			old.cut = true
			old.next.Store(nil)
		}
		l.count, l.marked = 0, weak.Make(p)
	}
}

// search returns the first ticket after the watch's start at which a tag of one of the
// members was invalidated, or Never. A watch that is lost counts as overtaken at once.
func (l *log[P]) search(w *Watch[P], members ...*Member) Ticket {
	l.mu.Lock()
	defer l.mu.Unlock()
	first := Never
	for p := w.from; p != nil; p = p.next.Load() {
		if p.cut {
			return w.since + 1
		}
		for _, m := range members {
			for i := 0; m != nil && p.newest != nil && i < len(m.links); i++ {
				first = min(first, p.firstAfter(w.since, maphash.String(l.seed, m.links[i].tag)))
			}
		}
	}
	return first
}

// firstAfter looks at all of a tag's events, since Withhold adds them out of order.
func (p *page[P]) firstAfter(since Ticket, hash uint64) Ticket {
	first := Never
	for place := p.newest[hash]; place != 0; place = p.events[place-1].older {
		if at := p.events[place-1].at; at > since {
			first = min(first, at)
		}
	}
	return first
}
