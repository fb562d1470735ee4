package winnow

import (
	"slices"
	"sync"
)

// waitGraph records which loads each loader is waiting for, so that a wait that
// would close a cycle fails at once and does not hang until the timeout.
type waitGraph[K comparable, V any] struct {
	mu     sync.Mutex
	awaits map[*load[K, V]][]*load[K, V]
}

// enter notes that outer's loader waits for inner, unless inner waits for it.
func (g *waitGraph[K, V]) enter(outer, inner *load[K, V]) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.leadsTo(inner, outer, map[*load[K, V]]bool{}) {
		return false
	}
	if g.awaits == nil {
		g.awaits = make(map[*load[K, V]][]*load[K, V])
	}
	g.awaits[outer] = append(g.awaits[outer], inner)
	return true
}

func (g *waitGraph[K, V]) leave(outer, inner *load[K, V]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	awaited := g.awaits[outer]
	if i := slices.Index(awaited, inner); len(awaited) > 1 {
		g.awaits[outer] = slices.Delete(awaited, i, i+1)
	} else {
		delete(g.awaits, outer)
	}
}

func (g *waitGraph[K, V]) leadsTo(from, to *load[K, V], seen map[*load[K, V]]bool) bool {
	if from == to {
		return true
	}
	if seen[from] {
		return false
	}
	seen[from] = true
	return slices.ContainsFunc(g.awaits[from], func(next *load[K, V]) bool { return g.leadsTo(next, to, seen) })
}
