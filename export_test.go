package winnow

import "github.com/winnow/winnow/internal/upkeep"

// UseHash replaces the hash of a cache that has not been used yet.
func (c *Cache[K, V]) UseHash(hash func(K) uint32) { c.contents.Table.Init(hash) }

// Check finishes maintenance, and then verifies the inner structure. No write may be under way.
func (c *Cache[K, V]) Check() error {
	c.CleanUp()
	return c.upkeep.Check()
}

// Innards runs no maintenance, so unlike Len it shows what the cache did unasked.
func (c *Cache[K, V]) Innards() upkeep.Innards { return c.upkeep.Innards() }

// PauseMaintenance makes writes queue their tasks, as if another writer had the lock.
func (c *Cache[K, V]) PauseMaintenance() (resume func()) { return c.upkeep.Pause() }

// Pending returns the number of timers that are set.
func (c *FakeClock) Pending() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.timers)
}

// Epoch returns the policy's epoch, as reads see it.
func (c *Cache[K, V]) Epoch() uint32 { return c.upkeep.Epoch() }

// ReadsClockEarly reports whether lookups read the clock as they fetch the entry.
func (c *Cache[K, V]) ReadsClockEarly() bool { return c.upkeep.Timed() }
