package contents

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

// A hold, a release or a new deadline puts a copy of an entry in its place. To a call
// that reads an entry, runs the user's function and then writes, that looks like another
// write. If the function itself takes a hold, the call would start over for ever. So from
// its second try it has a Follower, which [Contents.Amend] moves from each entry to its copy.

// Follower keeps track of one value through the amendments of its entry. A nil Follower
// knows of none.
type Follower[K comparable, V any] struct {
	entry atomic.Pointer[entry.Entry[K, V]]
}

// Follow starts from e, which may be nil.
func (f *Follower[K, V]) Follow(e *entry.Entry[K, V]) {
	if f != nil {
		f.entry.Store(e)
	}
}

// Finds reports whether a locked place still has the entry that was seen, or a copy of it.
func (f *Follower[K, V]) Finds(at *table.Cursor[K, V], seen *entry.Entry[K, V]) bool {
	return at.Entry == seen || f != nil && at.Entry == f.entry.Load()
}

// Followers is the set of a cache's followers, which is almost always empty.
type Followers[K comparable, V any] struct {
	count atomic.Int32 // lets an amendment skip the lock
	mu    sync.Mutex
	all   []*Follower[K, V]
}

// Add returns a new follower, which must be given to Remove.
func (s *Followers[K, V]) Add() *Follower[K, V] {
	f := new(Follower[K, V])
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = append(s.all, f)
	s.count.Add(1)
	return f
}

// Remove undoes Add. It does nothing for nil.
func (s *Followers[K, V]) Remove(f *Follower[K, V]) {
	if f == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.Index(s.all, f)
	s.all = slices.Delete(s.all, i, i+1)
	s.count.Add(-1)
}

func (s *Followers[K, V]) move(from, to *entry.Entry[K, V]) {
	if s.count.Load() == 0 {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.all {
		f.entry.CompareAndSwap(from, to)
	}
}
