package snapshot

import (
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
	"github.com/winnow/winnow/internal/upkeep"
)

// A restore reads the whole snapshot (stage.go), and then installs its entries in
// batches. It is like one load of them all: from its start it watches for writes and
// invalidations, and checks each entry against those under the key's lock.

// restoreBatch entries are installed in one hold of the maintenance lock.
const restoreBatch = 128

// written is the keys that were written or deleted since a restore began.
type written[K comparable] struct {
	any  atomic.Bool // lets an undisturbed restore skip the lock
	mu   sync.Mutex
	keys map[K]struct{}
}

func (w *written[K]) add(key K) {
	key = entry.Own(key)
	w.mu.Lock()
	defer w.mu.Unlock()
	w.keys[key] = struct{}{}
	w.any.Store(true)
}

func (w *written[K]) has(key K) bool {
	if !w.any.Load() {
		return false
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	_, ok := w.keys[key]
	return ok
}

// installer is the second half of a restore.
type installer[K comparable, V any] struct {
	*Cache[K, V]
	watch   tags.Watch[func(K, V) bool]
	written written[K]
	// provided has each tag that the snapshot has a provider for.
	provided map[string]*providedTag
}

type providedTag struct {
	broken  bool // a provider was left out, so no dependent may be installed
	carried bool // a dependent has been
}

// Restore adds a snapshot's entries. It calls accept between reading and installing them.
func (c *Cache[K, V]) Restore(from io.Reader, accept func() error) error {
	if c.Contents.Closed.Load() {
		return c.ErrClosed
	}
	in := &installer[K, V]{Cache: c, watch: c.Contents.Tags.Watch(), written: written[K]{keys: map[K]struct{}{}}}
	defer c.Observers.WatchWrites(in.written.add)()
	s, err := c.stage(from)
	if err != nil {
		return err
	}
	if err := accept(); err != nil {
		return err
	}

	in.provided = providedTags(s)
	c.Upkeep.RestoreWindow(s.header.WindowShare, len(s.entries))
	for entries := providersFirst(s.entries, staged[K, V].names); len(entries) > 0 && !c.Contents.Tags.Cleared(&in.watch); {
		entries = entries[in.installSome(entries[:min(len(entries), restoreBatch)]):]
	}
	if c.Contents.Closed.Load() {
		return c.ErrClosed
	}
	return nil
}

func providedTags[K comparable, V any](s *staging[K, V]) map[string]*providedTag {
	provided := map[string]*providedTag{}
	for _, e := range s.entries {
		_, provides := e.names()
		for _, tag := range provides {
			provided[tag] = new(providedTag)
		}
	}
	for _, tag := range s.broken {
		provided[tag] = &providedTag{broken: true}
	}
	return provided
}

// installSome installs or rejects entries from the start of a batch, and returns how
// many. It stops at a predicate that is new, since those must run unlocked.
func (in *installer[K, V]) installSome(batch []staged[K, V]) (settled int) {
	c := in.Contents
	var watches [restoreBatch]tags.Watch[func(K, V) bool]
	for i, s := range batch {
		c.Table.Prefetch(s.hash) // so that the lock is held for less time
		watches[i] = in.watch
		watches[i].Judge(func(match func(K, V) bool) bool { return contents.Matches(match, s.entry) })
	}
	in.Upkeep.Restore(func(admit func(upkeep.Ranked[K, V], uint32) bool) {
		for ; settled < len(batch); settled++ {
			var at table.Cursor[K, V]
			s, watch := batch[settled], &watches[settled]
			if c.Table.Lock(&at, s.hash, s.entry.Key); !watch.Judged() {
				at.Unlock()
				return
			}
			_, verdict := c.Put(&at, s.entry, entry.Replaced, func() contents.Verdict {
				if at.Entry == nil && in.wanted(s, watch) && admit(upkeep.Ranked[K, V]{Entry: s.entry, State: s.state}, s.hash) {
					return contents.Accept
				}
				return contents.Reject
			})
			if verdict == contents.Accept {
				in.Observers.Restored(s.hash, s.entry)
			}
			at.Unlock()
			in.noteTies(s, verdict == contents.Accept)
		}
	})
	return settled
}

// wanted needs the key's lock, and the index's if the entry has tags.
func (in *installer[K, V]) wanted(s staged[K, V], watch *tags.Watch[func(K, V) bool]) bool {
	carried, _ := s.names()
	return !in.Contents.Closed.Load() && !in.written.has(s.entry.Key) && !in.Reloading(s.entry.Key, s.hash) &&
		in.Contents.Tags.Overtaken(watch, s.entry.Member(), nil) == tags.Never &&
		!slices.ContainsFunc(carried, func(tag string) bool { return in.provided[tag] != nil && in.provided[tag].broken })
}

// noteTies keeps the dependents of an entry that is left out from being installed.
func (in *installer[K, V]) noteTies(s staged[K, V], installed bool) {
	carried, provides := s.names()
	if installed {
		for _, tag := range carried {
			if p := in.provided[tag]; p != nil {
				p.carried = true
			}
		}
		return
	}
	for _, tag := range provides {
		// Only in a cycle can a dependent have come first.
		p := in.provided[tag]
		if p.carried && !p.broken {
			in.Contents.Invalidate(tag)
		}
		p.broken = true
	}
}
