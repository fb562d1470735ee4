package flight

// Under MaxLoads a loader begins only with a turn. If loaders held every turn while they
// waited for other loads, those could never begin. So a loader that waits lends its turn
// to a load that it is waiting for, directly or through others, and gets it back when that
// one's loader returns.
//
// It lends to no other load. The wait may be on one of several goroutines, while the rest
// of the loader is still at work, and there is no way to tell. If such a turn went to the
// next in line, any number of loaders could begin, wait for one key, and work meanwhile.

// rank is a load's claim on the next free turn. Lower ones go first. Loaders that have
// begun go before those that have not, since they may hold what the others need.
type rank uint8

const (
	resuming  rank = iota // its loader has waited for another load, and is to go on
	nested                // a loader that has begun needs it to go on
	awaited               // a caller waits for it
	unawaited             // background work
)

// seat is a load's standing among the others.
type seat[K comparable, D any] struct {
	rank     rank
	hasTurn  bool
	lender   *Load[K, D]        // whose turn it was given, if anyone's
	awaits   queue[*Load[K, D]] // a load for each call of its loader that is waiting
	inLine   node[*Load[K, D]]
	asLender node[*Load[K, D]]
	resumed  chan struct{} // set while its loader is in line to go on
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
	free    int
	lines   [unawaited + 1]queue[*Load[K, D]]
	lenders queue[*Load[K, D]] // those that have a turn and are waiting
}

func (t *turns[K, D]) request(l *Load[K, D]) {
	t.lines[l.seat.rank].push(&l.seat.inLine, l)
	t.grant()
}

func (t *turns[K, D]) promote(l *Load[K, D], to rank) {
	if to >= l.seat.rank {
		return
	}
	l.endBackgroundWait()
	if l.seat.rank = to; l.seat.inLine.remove() {
		t.request(l)
	}
}

// grant gives the free turns, and then those of lenders, to loads that are in line.
func (t *turns[K, D]) grant() {
	for i := range t.lines {
		for line := &t.lines[i]; t.free > 0 && line.first != nil; {
			if t.give(line.first.value) {
				t.free--
			}
		}
	}
	for n := t.lenders.first; n != nil; {
		lender, next := n.value, n.next
		switch l := lender.findAwaited((*Load[K, D]).isInLine, nil); {
		case l == nil:
			n = next
		case t.give(l):
			l.seat.lender, n = lender, next
			t.setTurn(lender, false)
		}
	}
}

// give takes a load out of line, and reports whether it still had a use for a turn.
func (t *turns[K, D]) give(l *Load[K, D]) bool {
	l.endBackgroundWait()
	if l.seat.withdraw(); !l.launch() && !l.is(running) {
		return false
	}
	t.setTurn(l, true)
	return true
}

// setTurn keeps the list of lenders true. It also has to follow a change to the load's waits.
func (t *turns[K, D]) setTurn(l *Load[K, D], hasTurn bool) {
	s := &l.seat
	s.asLender.remove()
	if s.hasTurn = hasTurn; hasTurn && s.awaits.first != nil {
		t.lenders.push(&s.asLender, l)
	}
}

// giveUpTurn is called as a loader returns, even if its load ended long ago.
func (g *Group[K, D]) giveUpTurn(l *Load[K, D]) {
	if g.config.MaxLoads == 0 {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	t, lender := &g.turns, l.seat.lender
	l.seat.withdraw()
	if l.seat.lender = nil; !l.seat.hasTurn {
		return
	}
	t.setTurn(l, false)
	if lender == nil || lender.seat.hasTurn || !t.give(lender) {
		t.free++
	}
	t.grant()
}

// block notes that outer's loader waits for inner. It returns nil if that would close a cycle.
func (g *Group[K, D]) block(outer, inner *Load[K, D]) (wait *node[*Load[K, D]]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if inner == outer || inner.findAwaited(func(l *Load[K, D]) bool { return l == outer }, nil) != nil {
		return nil
	}
	wait = new(node[*Load[K, D]])
	outer.seat.awaits.push(wait, inner)
	outer.seat.withdraw()
	g.turns.setTurn(outer, outer.seat.hasTurn)
	g.turns.promote(inner, nested)
	g.turns.grant()
	return wait
}

// unblock undoes block. After its last wait, the loader needs a turn again, even if it
// gave up on that wait: it may well call the origin next. The end of its load frees it.
func (g *Group[K, D]) unblock(outer *Load[K, D], wait *node[*Load[K, D]]) {
	var resumed chan struct{}
	g.mu.Lock()
	s := &outer.seat
	wait.remove()
	g.turns.setTurn(outer, s.hasTurn)
	if s.awaits.first == nil && !s.hasTurn && g.config.MaxLoads > 0 && outer.is(running) {
		resumed = make(chan struct{})
		s.rank, s.resumed = resuming, resumed
		g.turns.request(outer)
	}
	g.mu.Unlock()
	if resumed != nil {
		<-resumed
	}
}

func (l *Load[K, D]) isInLine() bool { return l.seat.inLine.queue != nil }

// findAwaited returns a load that matches, of those that this one waits for by any path, or nil.
func (l *Load[K, D]) findAwaited(match func(*Load[K, D]) bool, seen map[*Load[K, D]]bool) *Load[K, D] {
	for n := l.seat.awaits.first; n != nil; n = n.next {
		inner := n.value
		if match(inner) {
			return inner
		}
		if inner.seat.awaits.first == nil || seen[inner] {
			continue
		}
		if seen == nil {
			seen = map[*Load[K, D]]bool{}
		}
		seen[inner] = true
		if found := inner.findAwaited(match, seen); found != nil {
			return found
		}
	}
	return nil
}
