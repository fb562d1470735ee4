package contents

import (
	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/footprint"
)

// These are an entry's share of the cache's own structures, in a large cache whose table
// is at its fullest. Maintenance keeps back whatever more those take.
const (
	StructureBytes = 52 // the table and the policy
	TimerBytes     = 8
)

// Scale measures the keys and values of a cache whose limit is in bytes.
type Scale[K comparable, V any] struct {
	keys     *footprint.Meter[K]
	values   *footprint.Meter[V]
	pointers bool
}

// NewScale returns a scale that calls warn once for each doubt.
func NewScale[K comparable, V any](warn func(footprint.Doubt)) *Scale[K, V] {
	return &Scale[K, V]{
		keys: footprint.NewKeyMeter[K](warn), values: footprint.NewMeter[V](warn),
		pointers: footprint.HasPointers[K]() || footprint.HasPointers[V](),
	}
}

// AddCost gives an entry the cost that was asked for, or else its default. It comes after
// the entry's other parts, since a cost in bytes counts them.
func (c *Contents[K, V]) AddCost(x *entry.Extras, key K, value V, hash uint32, d *Draft) error {
	if c.Cost == nil && c.Scale == nil {
		return nil
	}
	cost := d.Cost
	switch {
	case cost > 0 || d.Negative && c.Scale != nil:
	case d.Negative:
		// There is no value to ask about. This is about an entry's bytes if costs
		// are bytes, and stays small beside a limit in any other unit.
		cost = min(max(c.Limit.Load()/1000, 1), 128)
	case c.Cost != nil:
		if cost = c.Cost(key, value); cost < 0 {
			return check.NotNegative("the result of Cost", cost)
		}
	default:
		cost = c.Scale.values.Measure(&value, hash, c.Limit.Load())
	}
	if c.Scale != nil {
		cost = min(cost, NoLimit) + c.ownBytes(x, key, hash)
	}
	if x.Drop(entry.Cost); cost != 1 {
		x.Set(entry.Cost, cost)
	}
	return nil
}

// ownBytes returns all that an entry takes, but for what its value points to.
func (c *Contents[K, V]) ownBytes(x *entry.Extras, key K, hash uint32) int64 {
	x.Mark(entry.Cost)
	c.Tags.Measure(x.Tags)
	bytes := c.partsBytes(key, x) + StructureBytes
	if !entry.Inline(key) {
		bytes += c.Scale.keys.Measure(&key, hash, NoLimit)
	}
	return bytes
}

// partsBytes returns the bytes that depend on an entry's optional parts.
func (c *Contents[K, V]) partsBytes(key K, x *entry.Extras) int64 {
	bytes := entry.Bytes[K, V](key, x, c.Scale.pointers) + x.Tags.Bytes()
	if x.Has(entry.Deadline) {
		bytes += TimerBytes
	}
	if x.Failure != nil {
		bytes += x.Failure.Bytes
	}
	return bytes
}

// Recharge sets the cost in bytes of an entry that is made from old, with other parts. It
// calls none of the user's functions.
func (c *Contents[K, V]) Recharge(old *entry.Entry[K, V], x *entry.Extras) {
	if c.Scale == nil {
		return
	}
	from, to := old.Extras(), *x
	from.Hold, to.Hold = nil, nil // taking a hold must not evict
	x.Set(entry.Cost, old.Cost()-c.partsBytes(old.Key, &from)+c.partsBytes(old.Key, &to))
}
