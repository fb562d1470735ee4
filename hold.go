package winnow

import (
	"sync/atomic"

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
	var at table.Cursor[K, V]
	c.table.Lock(&at, c.table.Hash(key), key)
	e := at.Entry
	if !c.readable(e) {
		at.Unlock()
		c.recordRead(at.Hash, e)
		c.observeRead(key, at.Hash, nil)
		return value, func() {}, false
	}
	var ch change[K, V]
	x := e.Extras()
	if x.Hold == nil {
		x.Hold = new(entry.Hold)
		ch = c.amend(&at, &x)
	}
	hold := x.Hold
	hold.Count++
	c.unlockAndFinish(&at, ch)

	held, _ := c.table.Find(key)
	c.use(held, unread)
	c.observeRead(key, at.Hash, e)
	var released atomic.Bool // not a sync.Once, which would block a listener that releases again
	return e.Value, func() {
		if !released.Swap(true) {
			c.letGo(e, hold)
		}
	}, true
}

// DeleteWhenReleased deletes key at its last release, or now if it is not held.
// Until then it can be read and held as before, and a newer value that replaces it
// stays. A load of the key that is under way will not be stored. It reports whether
// key has a value.
func (c *Cache[K, V]) DeleteWhenReleased(key K) bool {
	var at table.Cursor[K, V]
	c.table.Lock(&at, c.table.Hash(key), key)
	found := c.readable(at.Entry)
	if found && at.Entry.Links().Hold != nil {
		at.Entry.Links().Hold.Doomed = true
		c.loads.supersede(at.Hash, key)
		at.Unlock()
	} else {
		c.commit(&at, key, nil, Deleted)
	}
	return found
}

func (c *Cache[K, V]) letGo(e *entry.Entry[K, V], hold *entry.Hold) {
	var at table.Cursor[K, V]
	c.table.Lock(&at, c.table.Hash(e.Key), e.Key)
	if hold.Count--; hold.Count > 0 {
		at.Unlock()
		return
	}
	switch {
	case hold.Cause != 0:
		at.Unlock()
	case hold.Doomed:
		c.commit(&at, e.Key, nil, Deleted)
	default:
		x := at.Entry.Extras()
		x.Hold = nil
		c.unlockAndFinish(&at, c.amend(&at, &x))
		return
	}
	c.report(removal[K, V]{e, Cause(hold.Cause)})
}

// parking keeps held entries that the policy chose to evict. They stay out of
// its way, with their cost taken off its capacity, until they are reviewed.
type parking struct {
	costs map[uint32]int64 // by slot
	cost  int64
}

func (c *Cache[K, V]) park(slot uint32, cost int64) {
	p := &c.upkeep.parked
	if p.costs == nil {
		p.costs = make(map[uint32]int64)
	}
	p.costs[slot] = cost
	p.cost += cost
	c.resizePolicy()
}

func (c *Cache[K, V]) unpark(slot uint32) bool {
	p := &c.upkeep.parked
	if len(p.costs) == 0 {
		return false
	}
	cost, ok := p.costs[slot]
	if ok {
		delete(p.costs, slot)
		p.cost -= cost
		c.resizePolicy()
	}
	return ok
}

func (c *Cache[K, V]) resizePolicy() {
	c.upkeep.policy.Resize(max(0, c.limit.Load()-c.upkeep.parked.cost))
}
