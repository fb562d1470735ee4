package winnow

import (
	"cmp"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/sets"
	"github.com/winnow/winnow/internal/tags"
)

// draft is all that goes into a new entry besides its key and value.
type draft struct {
	EntryOptions
	delay    time.Duration // added to its lifetimes, to stagger a batch
	loadTime time.Duration // how long the loader took, if one made it
	negative bool
}

// build makes an entry. It calls the user's functions, so no lock may be held.
func (c *Cache[K, V]) build(key K, value V, hash uint32, d *draft) (*entry.Entry[K, V], error) {
	if !equalsItself(key) {
		return nil, errUnequalKey
	}
	o, l := &c.options, c.lifetimes.Load()
	if l.TTL|l.TTR|d.TTL|d.TTR == 0 && len(d.Tags)+len(d.Provides) == 0 && !d.negative &&
		o.Cost == nil && o.TTLFunc == nil && o.KeyTags == nil {
		return entry.New(key, value), nil
	}
	var x entry.Extras
	if err := c.addCost(&x, key, value, d); err != nil {
		return nil, err
	}
	if err := c.addLifetimes(&x, key, value, d); err != nil {
		return nil, err
	}
	carried := d.Tags
	if o.KeyTags != nil {
		carried = withKeyTags(carried, o.KeyTags(key))
	}
	x.Tags = tags.NewMember(hash, carried, d.Provides)
	return entry.NewWith(key, value, &x), nil
}

func equalsItself[K comparable](key K) bool {
	same := key
	return key == same
}

// withKeyTags allocates nothing for the usual entry, which has no tags of its own.
func withKeyTags(own, fromKey []string) []string {
	if len(own) == 0 {
		return fromKey
	}
	return sets.Union(own, fromKey)
}

func (c *Cache[K, V]) addCost(x *entry.Extras, key K, value V, d *draft) error {
	if c.options.Cost == nil {
		return nil
	}
	cost := d.Cost
	switch {
	case cost > 0:
	case d.negative:
		// There is no value to ask about. This is about an entry's bytes if costs
		// are bytes, and stays small beside a limit in any other unit.
		cost = min(max(c.limit.Load()/1000, 1), 128)
	default:
		cost = c.options.Cost(key, value)
	}
	x.Drop(entry.Cost)
	if cost != 1 {
		x.Set(entry.Cost, cost)
	}
	return check.NotNegative("the result of Cost", cost)
}

func (c *Cache[K, V]) addLifetimes(x *entry.Extras, key K, value V, d *draft) error {
	l := c.lifetimes.Load()
	ttl, ttr := d.TTL, cmp.Or(d.TTR, l.TTR)
	if d.negative {
		x.Mark(entry.Negative)
		ttl, ttr = l.NotFound(), 0
	}
	ttl, err := c.ttlFor(l, key, value, ttl)
	if err != nil {
		return err
	}
	life, refresh := l.Draw(ttl, ttr, c.chance.upTo)
	if life == Forever && refresh == Forever {
		return nil
	}
	now := c.time.now()
	c.setDeadline(x, now, after(life, d.delay))
	if at := after(now, after(refresh, d.delay)); at != Forever {
		x.SetTime(entry.RefreshAt, at)
	}
	if l.EarlyRefresh > 0 && d.loadTime > 0 && !d.negative {
		x.SetTime(entry.LoadTime, d.loadTime)
	}
	return nil
}
