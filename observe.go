package winnow

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe/curve"
	"github.com/winnow/winnow/internal/observe/recording"
)

// Statistics, the live curve, a recording and a restore all need to hear of calls
// to the cache. Reads and writes check one flag, and come here only if it is set.

// localLayer is what [Options.OnLookup] calls this cache.
const localLayer = "local"

// observers are those that come and go while the cache runs.
type observers[K comparable, V any] struct {
	recording atomic.Pointer[Recording]
	restores  atomic.Pointer[[]*overruling[K, V]]

	mu       sync.Mutex // orders changes to the above, and to what a read checks
	starting sync.Mutex // held while a recording starts or ends
}

func (c *Cache[K, V]) changeObservers(change func()) {
	o := &c.observers
	o.mu.Lock()
	defer o.mu.Unlock()
	change()
	r, followed := o.recording.Load(), uint32(0)
	if c.curve != nil {
		followed = c.curve.Highest()
	}
	if r != nil {
		followed = max(followed, r.recorder.Highest())
	}
	c.followed.Store(followed)
	c.observed.Store(c.counters != nil || c.options.OnLookup != nil || r != nil || len(o.restoring()) > 0)
}

func (c *Cache[K, V]) publishObservers() { c.changeObservers(func() {}) }

func (o *observers[K, V]) restoring() []*overruling[K, V] {
	if list := o.restores.Load(); list != nil {
		return *list
	}
	return nil
}

// observeForRestore tells user of all changes until stop is called.
func (c *Cache[K, V]) observeForRestore(user *overruling[K, V]) (stop func()) {
	o := &c.observers
	c.changeObservers(func() { o.restores.Store(new(append(slices.Clone(o.restoring()), user))) })
	return func() {
		c.changeObservers(func() {
			o.restores.Store(new(slices.DeleteFunc(slices.Clone(o.restoring()), func(other *overruling[K, V]) bool { return other == user })))
		})
	}
}

// observeRead reports a read that found e, or missed if e is nil.
func (c *Cache[K, V]) observeRead(key K, hash uint32, e *entry.Entry[K, V]) {
	c.observeAnyRead(key, hash, e, false)
}

func (c *Cache[K, V]) observeAnyRead(key K, hash uint32, e *entry.Entry[K, V], loading bool) {
	if e != nil {
		c.counters.add(hits)
	} else {
		c.counters.add(misses)
	}
	if c.mayFollow(hash) {
		c.followRead(key, hash, e, loading)
	}
}

// mayFollow reports whether anyone may want to know which key was read.
func (c *Cache[K, V]) mayFollow(hash uint32) bool { return hash <= c.followed.Load() }

func (c *Cache[K, V]) followRead(key K, hash uint32, e *entry.Entry[K, V], loading bool) {
	switch {
	case c.curve == nil:
	case e != nil && c.curve.NeedsHit(hash):
		c.tellCurve(curve.Hit, hash, e, loading)
	case e == nil && c.curve.Samples(hash):
		c.tellCurve(curve.Miss, hash, nil, loading)
	}
	if r := c.observers.recording.Load(); r != nil && r.recorder.Samples(hash) {
		c.tellRecorder(r, recording.Get, key, e, loading)
	}
}

// observeLoading reports a read by one of the calls that load.
func (c *Cache[K, V]) observeLoading(ctx context.Context, key K, hash uint32, e *entry.Entry[K, V], hit bool) {
	if !hit {
		e = nil
	}
	c.observeAnyRead(key, hash, e, true)
	if c.options.OnLookup != nil {
		c.options.OnLookup(ctx, localLayer, hit)
	}
}

// observeWrite reports a write of e by the user or a loader, or a deletion if e
// is nil. It needs the key's lock.
func (c *Cache[K, V]) observeWrite(key K, hash uint32, e *entry.Entry[K, V]) {
	curveOp, recordedOp := curve.Write, recording.Set
	if e == nil {
		curveOp, recordedOp = curve.Delete, recording.Delete
	}
	if c.curve != nil && c.curve.Samples(hash) {
		c.tellCurve(curveOp, hash, e, false)
	}
	if r := c.observers.recording.Load(); r != nil && r.recorder.Samples(hash) {
		c.tellRecorder(r, recordedOp, key, e, false)
	}
	for _, user := range c.observers.restoring() {
		user.noteWrite(key)
	}
}

// observeClear stands for all the deletions of a Clear that is about to start.
func (c *Cache[K, V]) observeClear() {
	if c.curve != nil {
		c.curve.Clear()
	}
	for _, user := range c.observers.restoring() {
		user.cleared.Store(true)
	}
}

// observeDeleteFunc must come before the first deletion.
func (c *Cache[K, V]) observeDeleteFunc(match func(K, V) bool) {
	for _, user := range c.observers.restoring() {
		user.noteVeto(match)
	}
}

// observeResize needs the maintenance lock.
func (c *Cache[K, V]) observeResize() {
	if c.curve != nil {
		c.curve.Resize(c.limit.Load(), curve.Totals{Hits: c.counters.sum(hits), Misses: c.counters.sum(misses)})
	}
}

// observeClose does not wait for a recording, whose writer may be stuck.
func (c *Cache[K, V]) observeClose() {
	if r := c.observers.recording.Load(); r != nil {
		r.recorder.Stop()
	}
}
