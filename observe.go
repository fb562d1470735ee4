package winnow

import (
	"context"

	"github.com/winnow/winnow/internal/entry"
)

// localLayer is what [Options.Trace] calls this cache.
const localLayer = "local"

// observeRead reports a read that found e, or missed if e is nil.
func (c *Cache[K, V]) observeRead(_ K, _ uint32, e *entry.Entry[K, V]) {
	if e != nil {
		c.counters.add(hits)
	} else {
		c.counters.add(misses)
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

// observeWrite reports a write of e by the user, or a deletion if e is nil.
func (c *Cache[K, V]) observeWrite(K, uint32, *entry.Entry[K, V]) {}
