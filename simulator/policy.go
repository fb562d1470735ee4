package simulator

// Slot names a resident entry. Slots are small positive integers, fit to index a slice, and are
// reused once their entry has left.
type Slot int32

// None is the Slot of no entry.
const None Slot = 0

// Policy decides which entries leave a [Cache]. One goroutine at a time calls its methods.
type Policy interface {
	// Add tells of a new entry, which the cache already counts. The policy calls [Cache.Evict] until
	// the cache is no longer [Cache.Overfull]. To decline the newcomer, it evicts that.
	Add(Slot)
	// Hit tells that a resident entry was used again, by a read or a write.
	Hit(Slot)
	// Remove tells that an entry was deleted or has expired, just before the cache drops it.
	Remove(Slot)
}

// Updater is a [Policy] that follows overwrites. To any other, an overwrite that changes an entry's
// size looks like a Remove and an Add.
type Updater interface {
	Policy
	// Update tells that a resident entry was overwritten, and its size may have changed. As in Add,
	// the policy evicts until the cache is no longer overfull.
	Update(Slot)
}

// MissListener is a [Policy] that hears of misses. Any other sees only those that are filled, and
// cannot learn what is wanted from a service that writes first and reads later.
type MissListener interface {
	Policy
	// Miss tells that a read did not find the key. If the miss is filled, Add follows.
	Miss(key uint64)
}

// Definition names a policy and says how to make one.
type Definition struct {
	// Name is used on the command line and in reports.
	Name string
	// Summary describes the policy in a line.
	Summary string
	// Params lists the settings that the policy reads with [Cache.Param].
	Params []Param
	// LooksAhead says that the policy calls [Cache.NextUse], which costs a pass over the trace.
	LooksAhead bool
	// New makes the policy for an empty cache. It is called once for each size, and the policies that
	// it returns run concurrently.
	New func(*Cache) Policy

	// byDistance marks LRU, whose hits at all sizes follow from reuse distances.
	byDistance bool
	// recorded marks the cache that recorded the trace, whose hits are read and not simulated.
	recorded bool
}

// Param is a numeric setting of a policy.
type Param struct {
	Name    string
	Summary string
	// Value is the default, until [Select] replaces it.
	Value float64
	// Min and Max bound the value, inclusively.
	Min, Max float64
	// Switch marks a setting that is "on" (1) or "off" (0). It needs no bounds.
	Switch bool
}
