package winnow

import (
	"io"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe/curve"
	"github.com/winnow/winnow/internal/snapshot"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
)

// A restore reads the whole snapshot (snapshot_stage.go), and then installs its
// entries in batches. All of them are older than anything the user does meanwhile,
// so from its start it is told of every write, under the key's lock, and it checks
// each entry against those under the same lock.

// restoreBatch entries are installed in one hold of the maintenance lock.
const restoreBatch = 128

// overruling is what the user has done since a restore began.
type overruling[K comparable, V any] struct {
	ticket  tags.Ticket
	cleared atomic.Bool
	active  atomic.Bool // lets an undisturbed restore skip the lock

	mu      sync.Mutex
	written map[K]struct{}
	vetoes  []func(K, V) bool // from DeleteFunc
}

func (o *overruling[K, V]) noteWrite(key K) {
	key = entry.Own(key)
	o.mu.Lock()
	defer o.mu.Unlock()
	o.written[key] = struct{}{}
	o.active.Store(true)
}

func (o *overruling[K, V]) noteVeto(match func(K, V) bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.vetoes = append(o.vetoes, match)
	o.active.Store(true)
}

// about returns whether key was written, and the vetoes so far.
func (o *overruling[K, V]) about(key K) (written bool, vetoes []func(K, V) bool) {
	if !o.active.Load() {
		return false, nil
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	_, written = o.written[key]
	return written, o.vetoes
}

// installer is the second half of a restore.
type installer[K comparable, V any] struct {
	cache *Cache[K, V]
	user  *overruling[K, V]
	// provided has each tag that the snapshot has a provider for.
	provided map[string]*providedTag
}

type providedTag struct {
	broken  bool // a provider was left out, so no dependent may be installed
	carried bool // a dependent has been
}

// restore calls accept between reading the snapshot and installing it.
func (c *Cache[K, V]) restore(from io.Reader, accept func() error) error {
	if c.closed.Load() {
		return ErrClosed
	}
	user := &overruling[K, V]{ticket: c.tags.Ticket(), written: map[K]struct{}{}}
	defer c.observeForRestore(user)()
	s, err := c.stage(from)
	if err != nil {
		return err
	}
	if err := accept(); err != nil {
		return err
	}

	in := installer[K, V]{cache: c, user: user, provided: providedTags(s)}
	c.adoptWindow(s.header.WindowShare, len(s.entries))
	entries := snapshot.ProvidersFirst(s.entries, staged[K, V].names)
	for len(entries) > 0 && !user.cleared.Load() {
		entries = entries[in.installSome(entries[:min(len(entries), restoreBatch)]):]
		runtime.Gosched() // a writer that waits for the lock would otherwise lose it to us again
	}
	if c.closed.Load() {
		return ErrClosed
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

// adoptWindow takes the saved window, unless the cache knows more than the snapshot.
func (c *Cache[K, V]) adoptWindow(share float64, entries int) {
	u := c.upkeep
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.policy.Len() < entries {
		u.policy.SetWindowShare(share)
	}
}

// installSome installs or rejects entries from the start of a batch, and returns
// how many. It stops at a veto that is new, since those must run unlocked.
func (in *installer[K, V]) installSome(batch []staged[K, V]) (settled int) {
	c := in.cache
	var rejected [restoreBatch]bool
	_, vetoes := in.user.about(batch[0].entry.Key)
	for i, s := range batch {
		// A search also fetches the bucket, so the lock is held for less time.
		present, _ := c.table.Find(s.entry.Key)
		rejected[i] = present != nil || slices.ContainsFunc(vetoes, func(veto func(K, V) bool) bool { return vetoed(s.entry, veto) })
	}

	c.upkeep.mu.Lock()
	defer c.passOnce(task[K, V]{})
	c.work(task[K, V]{}) // so that writes which have returned get their room first
	for i, s := range batch {
		var at table.Cursor[K, V]
		c.table.Lock(&at, s.hash, s.entry.Key)
		written, latest := in.user.about(s.entry.Key)
		if len(latest) > len(vetoes) {
			at.Unlock()
			return i
		}
		wanted := !rejected[i] && !written && at.Entry == nil && !in.user.cleared.Load() && !c.closed.Load()
		if s.ties != nil {
			in.installTagged(&at, s, wanted)
		} else if wanted {
			in.install(&at, s)
		}
		at.Unlock()
	}
	return len(batch)
}

func (in *installer[K, V]) installTagged(at *table.Cursor[K, V], s staged[K, V], wanted bool) {
	index := in.cache.tags
	index.Lock()
	defer index.Unlock()
	orphan := slices.ContainsFunc(s.ties.tags, func(tag string) bool { return in.provided[tag] != nil && in.provided[tag].broken })
	if wanted && !orphan && !index.Outdated(memberOf(s.entry), in.user.ticket) && in.install(at, s) {
		for _, tag := range s.ties.tags {
			if p := in.provided[tag]; p != nil {
				p.carried = true
			}
		}
		return
	}
	for _, tag := range s.ties.provides {
		// Only in a cycle can a dependent have come first.
		p := in.provided[tag]
		if p.carried && !p.broken {
			index.Invalidate([]string{tag})
		}
		p.broken = true
	}
}

// install puts an entry at a locked, empty place if the policy has room. It needs
// the maintenance lock, and that of the tag index if the entry has tags.
func (in *installer[K, V]) install(at *table.Cursor[K, V], s staged[K, V]) bool {
	c, u, e := in.cache, in.cache.upkeep, s.entry
	slot := u.slots.take()
	if u.slots.taken > maxEntries || !u.policy.Restore(slot, s.hash, e.Cost(), s.state) {
		u.slots.give(slot)
		return false
	}
	e.Assign(slot)
	c.swapIndexed(at, e, Replaced) // which asks for the admission that has just been done
	if e.Has(entry.Deadline) {
		c.schedule(slot, e)
	}
	if c.curve != nil && c.curve.Samples(s.hash) {
		c.tellCurve(curve.Write, s.hash, e, false)
	}
	return true
}
