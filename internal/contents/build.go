package contents

import (
	"cmp"
	"errors"
	"time"

	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/sets"
	"github.com/winnow/winnow/internal/tags"
)

// Everything in this file calls the user's functions, so no lock may be held.

// ErrUnequalKey is the error for a key that could never be found.
var ErrUnequalKey = errors.New("winnow: the key is not equal to itself, so it could never be found; does it hold a NaN?")

// EqualsItself is false of a key that holds a NaN.
func EqualsItself[K comparable](key K) bool {
	same := key
	return key == same
}

// Options is winnow.EntryOptions, and converts from it.
type Options struct {
	TTL      time.Duration
	TTR      time.Duration
	Cost     int64
	LoadTime time.Duration
	Tags     []string
	Provides []string
}

// Draft is all that goes into a new entry besides its key and value.
type Draft struct {
	Options
	KeptTTL  time.Duration // the own TTL of the entry that it reloads, which gives way to TTLFunc
	Delay    time.Duration // added to its lifetimes, to stagger a batch
	Took     time.Duration // the whole call of the loader, if one made it
	Negative bool
}

// Build makes an entry.
func (c *Contents[K, V]) Build(key K, value V, hash uint32, d *Draft) (*entry.Entry[K, V], error) {
	if !EqualsItself(key) {
		return nil, ErrUnequalKey
	}
	l := c.Lifetimes.Load()
	lasting := l.TTL|l.TTR|d.TTL|d.TTR|d.KeptTTL == 0 && !d.Negative
	if c.plain && lasting && d.LoadTime == 0 && len(d.Tags)+len(d.Provides) == 0 {
		return entry.New(key, value), nil
	}
	var x entry.Extras
	if !lasting || c.TTLFunc != nil {
		if err := c.addLifetimes(&x, key, value, d); err != nil {
			return nil, err
		}
	}
	c.addAge(&x)
	x.Tags = tags.NewMember(hash, c.TagsFor(key, d.Tags), d.Provides)
	c.AddMissTime(&x, d.LoadTime)
	if err := c.AddCost(&x, key, value, hash, d); err != nil {
		return nil, err
	}
	return entry.NewWith(key, value, &x), nil
}

// Rebuild makes an entry like old with another value.
func (c *Contents[K, V]) Rebuild(old *entry.Entry[K, V], value V, hash uint32) (*entry.Entry[K, V], error) {
	x := old.Extras()
	x.Drop(entry.Refreshing)
	c.addAge(&x)
	carried, provides := x.Tags.Names()
	x.Links = entry.Links{Tags: tags.NewMember(hash, carried, provides)}
	if err := c.AddCost(&x, old.OwnKey(), value, hash, &Draft{}); err != nil {
		return nil, err
	}
	return entry.NewWith(old.Key, value, &x), nil
}

// TagsFor adds the key's tags to an entry's own. It allocates nothing for the usual
// entry, which has none of those.
func (c *Contents[K, V]) TagsFor(key K, own []string) []string {
	switch {
	case c.KeyTags == nil:
		return own
	case len(own) == 0:
		return c.KeyTags(key)
	}
	return sets.Union(own, c.KeyTags(key))
}

func (c *Contents[K, V]) addAge(x *entry.Extras) {
	if c.TrackAge {
		x.SetTime(entry.StoredAt, c.Time.Now())
	}
}

// DrawLifetimes returns how long an entry is to live, and to go without a refresh.
// Each is what the draft asks for or else the default, plus jitter, or Forever.
func (c *Contents[K, V]) DrawLifetimes(key K, value V, d *Draft) (life, refresh time.Duration, err error) {
	l := c.Lifetimes.Load()
	ttl, ttr := d.TTL, cmp.Or(d.TTR, l.TTR)
	switch {
	case d.Negative:
		ttl, ttr = l.NotFound(), 0
	case ttl == 0 && c.TTLFunc != nil:
		if ttl = c.TTLFunc(key, value); ttl < 0 {
			return 0, 0, check.NotNegative("the result of TTLFunc", ttl)
		}
	}
	life, refresh = l.Draw(cmp.Or(ttl, d.KeptTTL, l.TTL), ttr, c.Chance.UpTo)
	return life, refresh, nil
}

func (c *Contents[K, V]) addLifetimes(x *entry.Extras, key K, value V, d *Draft) error {
	if d.Negative {
		x.Mark(entry.Negative)
	} else {
		if own := cmp.Or(d.TTL, d.KeptTTL); own != 0 {
			x.SetTime(entry.OwnTTL, own)
		}
		if d.TTR != 0 {
			x.SetTime(entry.OwnTTR, d.TTR)
		}
	}
	life, refresh, err := c.DrawLifetimes(key, value, d)
	if err != nil || life == clock.Forever && refresh == clock.Forever {
		return err
	}
	now := c.Time.Now()
	c.setDeadline(x, now, clock.After(life, d.Delay))
	if at := clock.After(now, clock.After(refresh, d.Delay)); at != clock.Forever {
		x.SetTime(entry.RefreshAt, at)
	}
	if took := cmp.Or(d.Took, d.LoadTime); took > 0 && !d.Negative && c.Lifetimes.Load().EarlyRefresh > 0 {
		x.SetTime(entry.LoadTime, took)
	}
	return nil
}
