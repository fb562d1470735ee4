package flight

import "slices"

// Under MaxLoads a loader runs only with a turn. One that waits for another load
// gives its turn up meanwhile, or loaders could hold every turn while they waited
// for one. The turn that the other load ends with comes back to it.
//
// Loaders that have begun go before those that have not, since they may hold what the
// others need. So background work begins only while fewer than MaxLoads loaders are under
// way. Otherwise all of it could begin, wait for one key, and then be ahead of every caller.

// rank is a load's claim on the next turn. Lower ones go first.
type rank uint8

const (
	resuming  rank = iota // its loader has waited for another load, and is to go on
	nested                // a loader that has begun needs it to go on
	awaited               // a caller waits for it
	unawaited             // background work
)

// seat is a load's standing among the others.
type seat[K comparable, D any] struct {
	rank       rank
	hasTurn    bool
	waits      int           // calls by its loader that are waiting for other loads
	dependents []*Load[K, D] // the load of each loader's call that waits for it
	inLine     node[*Load[K, D]]
	resumed    chan struct{} // set while its loader is in line to go on
}

// withdraw takes the load out of line, if it is in one.
func (s *seat[K, D]) withdraw() {
	if s.inLine.remove(); s.resumed != nil {
		close(s.resumed)
		s.resumed = nil
	}
}

// turns hands out turns. Its methods need the group's lock.
type turns[K comparable, D any] struct {
	free  int
	begun int // loaders that have yet to return, with a turn or without
	limit int
	lines [unawaited + 1]queue[*Load[K, D]]
}

func (t *turns[K, D]) request(l *Load[K, D]) {
	t.lines[l.seat.rank].push(&l.seat.inLine, l)
	t.grant()
}

func (t *turns[K, D]) promote(l *Load[K, D], to rank) {
	if to >= l.seat.rank {
		return
	}
	if l.seat.rank = to; l.seat.inLine.remove() {
		t.request(l)
	}
}

// release takes back the load's turn, if it has one.
func (t *turns[K, D]) release(l *Load[K, D]) {
	if l.seat.hasTurn {
		l.seat.hasTurn = false
		t.free++
	}
	t.grant()
}

func (t *turns[K, D]) grant() {
	for i := range t.lines {
		for line := &t.lines[i]; t.free > 0 && line.first != nil; {
			if rank(i) == unawaited && t.begun >= t.limit {
				return
			}
			l := line.first.value
			l.seat.withdraw()
			launched := l.launch()
			if launched {
				t.begun++
			}
			if launched || l.is(running) {
				l.seat.hasTurn = true
				t.free--
			}
		}
	}
}

// giveUpTurn is called as a loader returns, even if its load ended long ago.
func (g *Group[K, D]) giveUpTurn(l *Load[K, D]) {
	if g.config.MaxLoads == 0 {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	l.seat.withdraw()
	g.turns.begun--
	for _, outer := range l.seat.dependents {
		if s := &outer.seat; l.seat.hasTurn && !s.hasTurn && s.waits == 1 && outer.is(running) {
			l.seat.hasTurn, s.hasTurn = false, true
		}
	}
	g.turns.release(l)
}

// block notes that outer's loader waits for inner, unless that would close a cycle.
func (g *Group[K, D]) block(outer, inner *Load[K, D]) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if outer.holdsUp(inner, map[*Load[K, D]]bool{}) {
		return false
	}
	inner.seat.dependents = append(inner.seat.dependents, outer)
	outer.seat.waits++
	outer.seat.withdraw()
	g.turns.promote(inner, nested)
	g.turns.release(outer)
	return true
}

// holdsUp reports whether the other load is this one, or waits for it by any path.
func (l *Load[K, D]) holdsUp(other *Load[K, D], seen map[*Load[K, D]]bool) bool {
	if l == other || seen[l] {
		return l == other
	}
	seen[l] = true
	return slices.ContainsFunc(l.seat.dependents, func(next *Load[K, D]) bool { return next.holdsUp(other, seen) })
}

// unblock undoes block. After its last wait, the loader needs a turn again, even if it
// gave up on that wait: it may well call the origin next. The end of its load frees it.
func (g *Group[K, D]) unblock(outer, inner *Load[K, D]) {
	var resumed chan struct{}
	g.mu.Lock()
	i := slices.Index(inner.seat.dependents, outer)
	inner.seat.dependents = slices.Delete(inner.seat.dependents, i, i+1)
	s := &outer.seat
	if s.waits--; s.waits == 0 && !s.hasTurn && g.config.MaxLoads > 0 && outer.is(running) {
		resumed = make(chan struct{})
		s.rank, s.resumed = resuming, resumed
		g.turns.request(outer)
	}
	g.mu.Unlock()
	if resumed != nil {
		<-resumed
	}
}
