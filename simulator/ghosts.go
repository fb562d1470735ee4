package simulator

// Ghosts remembers keys that have left a cache, oldest first, each with the size that it had and a
// note of the policy's choosing. Every method takes constant time.
type Ghosts[Note any] struct {
	store store
	queue *Queue
	notes []Note
}

// NewGhosts returns an empty list. The policy bounds it, by [Ghosts.RemoveOldest].
func NewGhosts[Note any]() *Ghosts[Note] {
	g := &Ghosts[Note]{store: newStore()}
	g.queue = g.store.newQueue()
	return g
}

// Add makes key the newest ghost. The size is one that [Cache.Size] gave.
func (g *Ghosts[Note]) Add(key uint64, size int64, note Note) {
	g.Remove(key)
	s := g.store.insert(key, uint32(size))
	g.queue.PushFront(s)
	g.notes = extended(g.notes, s)
	g.notes[s] = note
}

// Find returns the note of key, or nil if it is no ghost. The ghost keeps its place, and the note can
// be changed until the next Add.
func (g *Ghosts[Note]) Find(key uint64) *Note {
	if s := g.store.find(key); s != None {
		return &g.notes[s]
	}
	return nil
}

// Remove forgets key, and reports whether it was a ghost.
func (g *Ghosts[Note]) Remove(key uint64) (note Note, ok bool) {
	s := g.store.find(key)
	if s == None {
		return note, false
	}
	g.store.remove(s)
	return g.notes[s], true
}

// Oldest returns the note of the oldest ghost, and whether there is one.
func (g *Ghosts[Note]) Oldest() (note Note, ok bool) {
	s := g.queue.Back()
	if s == None {
		return note, false
	}
	return g.notes[s], true
}

// RemoveOldest forgets the oldest ghost, if there is one, and returns its size.
func (g *Ghosts[Note]) RemoveOldest() (size int64) {
	if s := g.queue.Back(); s != None {
		size = int64(g.store.entries[s].size)
		g.store.remove(s)
	}
	return size
}

// Size returns the sum of the ghosts' sizes.
func (g *Ghosts[Note]) Size() int64 { return g.store.size }

// extended returns values, made long enough to be indexed by s.
func extended[T any](values []T, s Slot) []T {
	for len(values) <= int(s) {
		var zero T
		values = append(values, zero)
	}
	return values
}
