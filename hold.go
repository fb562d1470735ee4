package winnow

import (
	"context"
	"sync/atomic"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

// Hold is Get for a shared resource: the entry is not evicted until release is
// called, and until every other holder has called theirs. Calling release again,
// or when ok is false, does nothing.
//
// Held entries count against the limit, and leave that much less room for the
// rest. The cache is over its limit only while they alone exceed it.
//
// A held entry can still expire or be replaced, deleted or invalidated. Readers
// then stop seeing it, but [Options.OnRemoval] waits for the last release, even
// past Close, so it is the place to close the resource.
func (c *Cache[K, V]) Hold(key K) (value V, release func(), ok bool) {
	e, release := c.hold(key)
	// The entry may have been replaced already, and the read is of the key.
	found, hash := c.contents.Table.Find(key)
	if c.observers.Read(key, hash, e); e == nil {
		c.upkeep.RecordRead(hash, found)
		return value, release, false
	}
	c.use(found, clock.Unread)
	return e.Value, release, true
}

// HoldOrLoad is GetOrLoad and Hold in one step, so that a resource cannot be closed
// between its load and its use. It never returns a stale value. After an error, release
// does nothing.
//
// If the loaded value cannot be stored, as when an invalidation has overtaken it, its
// callers hold it all the same, and [Options.OnRemoval] hears of it at their last release.
// If they have all left, or the load has timed out, it hears of it at once.
func (c *Cache[K, V]) HoldOrLoad(ctx context.Context, key K, loader Loader[K, V]) (value V, release func(), err error) {
	hit, hash, _ := c.lookUp(ctx, key)
	caller := c.caller(ctx, origin[K, V]{one: loader, opens: true}, onMiss)
	caller.release = func() {}
	defer func() {
		if release == nil { // LoadContext or the context has panicked, so nobody else can
			caller.release()
		}
	}()
	value, _, err = caller.await(key, hash)
	if e := c.contents.Peek(key); hit != nil && e != nil && c.contents.Due(e, clock.Unread) {
		c.refreshBehind(ctx, caller.from, e)
	}
	return value, caller.release, err
}

// opened notes the value that HoldOrLoad's loader has returned. The load may have ended.
func (l *load[K, V]) opened(f *keyLoad[K, V], value V) {
	if l.description(&f.Data).handling&keepPrevious != 0 {
		return
	}
	var at table.Cursor[K, V]
	l.cache.contents.Table.Lock(&at, f.Hash, f.Key)
	defer at.Unlock()
	if f.Data.unowned = entry.New(f.Key, value); f.Data.failed {
		l.cache.reportUnowned(f)
	}
}

// reportUnowned is for a flight whose value can no longer be stored or held. It needs the
// key's lock.
func (c *Cache[K, V]) reportUnowned(f *keyLoad[K, V]) {
	e := f.Data.unowned
	if e == nil {
		return
	}
	f.Data.unowned = nil
	if refused := c.contents.Report(e, entry.Refused); refused.Entry != nil {
		c.listener.Post([]contents.Removal[K, V]{refused})
	}
}

// DeleteWhenReleased deletes key at its last release, or now if it is not held.
// Until then it can be read and held as before, and a newer value that replaces it
// stays. A load of the key that is under way will not be stored. It reports whether
// key has a value.
func (c *Cache[K, V]) DeleteWhenReleased(key K) bool {
	var at table.Cursor[K, V]
	c.contents.Lock(&at, key)
	if !c.contents.Readable(at.Entry) || at.Entry.Links().Hold == nil {
		return c.delete(&at, key)
	}
	defer at.Unlock()
	at.Entry.Links().Hold.Doomed = true
	c.overtake(key, at.Hash)
	return true
}

// hold is Hold without a trace. The entry is nil if the key has no value.
func (c *Cache[K, V]) hold(key K) (e *entry.Entry[K, V], release func()) {
	var at table.Cursor[K, V]
	c.contents.Lock(&at, key)
	if !c.contents.Readable(at.Entry) {
		at.Unlock()
		return nil, func() {}
	}
	return c.holdAt(&at)
}

// holdAt holds the entry at a locked place, and unlocks it.
func (c *Cache[K, V]) holdAt(at *table.Cursor[K, V]) (e *entry.Entry[K, V], release func()) {
	var change contents.Change[K, V]
	if e = at.Entry; e.Links().Hold == nil {
		x := e.Extras()
		x.Hold = new(entry.Hold)
		e = e.With(&x)
		change = c.contents.PutCopy(at, e)
	}
	e.Links().Hold.Count++
	at.Unlock()
	c.finishBehind(change)
	return e, c.releaser(e, e.Links().Hold)
}

// releaser returns a function that gives up one count of a hold.
func (c *Cache[K, V]) releaser(e *entry.Entry[K, V], hold *entry.Hold) (release func()) {
	var released atomic.Bool // not a sync.Once, which would block a listener that releases again
	return func() {
		if !released.Swap(true) {
			c.letGo(e, hold, c.finish)
		}
	}
}

func (c *Cache[K, V]) letGo(e *entry.Entry[K, V], hold *entry.Hold, finish func(contents.Change[K, V])) {
	var change contents.Change[K, V]
	var at table.Cursor[K, V]
	c.contents.Lock(&at, e.Key)
	switch hold.Count--; {
	case hold.Count > 0:
	case hold.Cause != 0:
		change.Removal = c.contents.Report(e, hold.Cause)
	case hold.Doomed:
		change, _ = c.put(&at, e.Key, nil, entry.Deleted, nil)
	default:
		x := at.Entry.Extras()
		x.Hold = nil
		change = c.contents.Amend(&at, &x)
	}
	at.Unlock()
	finish(change)
}
