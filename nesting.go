package winnow

import (
	"slices"
	"sync"
)

// nesting records which loads each loader is waiting for, so that a wait that
// would close a cycle fails at once and does not hang until the timeout.
type nesting[K comparable, V any] struct {
	mu     sync.Mutex
	awaits map[*load[K, V]][]*load[K, V]
}

// enter notes that outer's loader waits for inner, unless inner waits for it.
func (n *nesting[K, V]) enter(outer, inner *load[K, V]) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.leadsTo(inner, outer, map[*load[K, V]]bool{}) {
		return false
	}
	if n.awaits == nil {
		n.awaits = make(map[*load[K, V]][]*load[K, V])
	}
	n.awaits[outer] = append(n.awaits[outer], inner)
	return true
}

func (n *nesting[K, V]) leave(outer, inner *load[K, V]) {
	n.mu.Lock()
	defer n.mu.Unlock()
	awaited := n.awaits[outer]
	if i := slices.Index(awaited, inner); len(awaited) > 1 {
		n.awaits[outer] = slices.Delete(awaited, i, i+1)
	} else {
		delete(n.awaits, outer)
	}
}

func (n *nesting[K, V]) leadsTo(from, to *load[K, V], seen map[*load[K, V]]bool) bool {
	if from == to {
		return true
	}
	if seen[from] {
		return false
	}
	seen[from] = true
	return slices.ContainsFunc(n.awaits[from], func(next *load[K, V]) bool { return n.leadsTo(next, to, seen) })
}
