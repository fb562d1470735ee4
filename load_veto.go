package winnow

import "github.com/winnow/winnow/internal/entry"

// DeleteFunc cannot judge a value that is still being loaded. So it leaves its
// predicate with every flight as a veto, which the load applies to its result.

func (l *loads[K, V]) vetoAll(match func(K, V) bool) {
	for i := range l.shards {
		s := &l.shards[i]
		s.mu.Lock()
		for _, f := range s.flights {
			f.vetoes = append(f.vetoes, match)
		}
		s.mu.Unlock()
	}
	l.tags.Advance()
}

func (l *loads[K, V]) vetoesOf(f *flight[K, V]) []func(K, V) bool {
	s := l.shard(f.hash)
	s.mu.Lock()
	defer s.mu.Unlock()
	return f.vetoes
}

// vet puts a flight's entry to the predicates of the DeleteFunc calls that it
// has missed. The loader may have built on the previous value, so that counts too.
func (c *Cache[K, V]) vet(f *flight[K, V]) {
	for _, match := range c.loads.vetoesOf(f) {
		if vetoed(f.entry, match) || f.previous != nil && vetoed(f.previous, match) {
			return
		}
		f.vetoesPassed++
	}
}

// vetoed counts a panic as a match, since not storing is always safe.
func vetoed[K comparable, V any](e *entry.Entry[K, V], match func(K, V) bool) (matched bool) {
	defer func() { matched = recover() != nil || matched }()
	return e.Has(entry.Negative) || match(e.OwnKey(), e.Value)
}
