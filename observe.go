package winnow

import (
	"context"

	"github.com/winnow/winnow/internal/curve"
	"github.com/winnow/winnow/internal/entry"
)

// localLayer is what [Options.Trace] calls this cache.
const localLayer = "local"

// observeRead reports a read that found e, or missed if e is nil.
func (c *Cache[K, V]) observeRead(_ K, hash uint32, e *entry.Entry[K, V]) {
	if e != nil {
		c.counters.add(hits)
		if c.curve != nil && c.curve.NeedsHit(hash) {
			c.tellCurve(curve.Hit, hash, e)
		}
	} else {
		c.counters.add(misses)
		if c.curve != nil && c.curve.Samples(hash) {
			c.tellCurve(curve.Miss, hash, nil)
		}
	}
}

// observeLoading reports a read by one of the calls that load.
func (c *Cache[K, V]) observeLoading(ctx context.Context, key K, hash uint32, e *entry.Entry[K, V], hit bool) {
	if !hit {
		e = nil
	}
	c.observeRead(key, hash, e)
	if c.options.Trace != nil {
		c.options.Trace(ctx, localLayer, hit)
	}
}

// observeWrite reports a write of e by the user or a loader, or a deletion if e
// is nil. It needs the key's lock.
func (c *Cache[K, V]) observeWrite(_ K, hash uint32, e *entry.Entry[K, V]) {
	if c.curve != nil && c.curve.Samples(hash) {
		op := curve.Write
		if e == nil {
			op = curve.Delete
		}
		c.tellCurve(op, hash, e)
	}
}

// observeClear stands for all the deletions of a Clear that is about to start.
func (c *Cache[K, V]) observeClear() {
	if c.curve != nil {
		c.curve.Clear()
	}
}

// observeResize needs the maintenance lock.
func (c *Cache[K, V]) observeResize() {
	if c.curve != nil {
		c.curve.Resize(c.limit.Load(), curve.Totals{Hits: c.counters.sum(hits), Misses: c.counters.sum(misses)})
	}
}
