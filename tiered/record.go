package tiered

import (
	"errors"
	"fmt"
	"reflect"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/footprint"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/internal/sets"
	"github.com/winnow/winnow/tiered/internal/remote"
	"github.com/winnow/winnow/tiered/internal/wire"
)

// record is what the local tier holds for a key. It carries its own deadlines,
// so that one reading of the clock settles both its age and whether it is trusted.
type record[V any] struct {
	value      V
	plainUntil time.Duration // until then, a read need not look at the details
	*details
}

type details struct {
	asOf      time.Duration // it reflects every invalidation made before then
	deadline  time.Duration
	refreshAt time.Duration
	loadTime  time.Duration
	cost      int64
	token     string // of the entry in Redis that it is a copy of, if any
	tags      []string
	partition int
	notFound  bool
	loaded    bool // it came from a load that its trip made or waited for
	shared    bool // Redis has had it
	nested    bool // its loader read a cache, so an invalidation in any partition may concern it

	failures atomic.Int32 // refreshes that failed in a row
	retryAt  atomic.Int64 // no refresh starts before then
}

// bytes returns the memory that the details take.
func (r *details) bytes() int64 {
	n := footprint.Allocation(reflect.TypeFor[details]().Size(), true) + footprint.Text(r.token) +
		footprint.Allocation(uintptr(cap(r.tags))*reflect.TypeFor[string]().Size(), true)
	for _, tag := range r.tags {
		n += footprint.Text(tag)
	}
	return n
}

func (r record[V]) answer() (V, error) {
	if r.notFound {
		return r.value, winnow.ErrNotFound
	}
	return r.value, nil
}

// newRecord returns a record of an entry that expires at the deadline.
func (c *Cache[K, V]) newRecord(key remote.Key, value V, e *wire.Entry, asOf, deadline time.Duration) record[V] {
	r := record[V]{value: value, details: &details{
		asOf: asOf, deadline: deadline, refreshAt: deadline - e.RefreshLead, loadTime: e.LoadTime,
		cost: e.Cost, tags: e.Tags, partition: key.Partition, notFound: e.NotFound,
	}}
	if !e.NotFound {
		window := min(lifetime.LongestEarlyDraw*c.earlyLead(r.details), float64(longestLife))
		r.plainUntil = min(r.refreshAt, deadline-time.Duration(window))
	}
	return r
}

// locate encodes a key. The followers decode it again, so one that does not come
// back equal could never be invalidated, or would share a name with another.
func (c *Cache[K, V]) locate(key K) (remote.Key, error) {
	name, err := c.options.KeyCodec.Append(nil, key)
	if err != nil {
		return remote.Key{}, fmt.Errorf("tiered: the key cannot be encoded: %w", err)
	}
	located := c.redis.Key(string(name))
	if err := checkSize("the encoded key", located.Name); err != nil {
		return remote.Key{}, err
	}
	if back, err := c.options.KeyCodec.Decode(name); err != nil || back != key {
		return remote.Key{}, errors.New("tiered: KeyCodec does not decode the key to an equal one, so other instances could not invalidate it")
	}
	return located, nil
}

// decode makes a record of what Redis answered to a call sent at the given time.
// Counting from then, the copy expires no later than the entry.
func (c *Cache[K, V]) decode(key remote.Key, a *remote.Answer, sent time.Duration) (r record[V], err error) {
	e, err := wire.Parse(a.Entry)
	if err != nil {
		return r, err
	}
	if e.Format != c.format {
		return r, fmt.Errorf("the entry was written by the codecs %.100q, not %q", e.Format, c.format)
	}
	var value V
	if !e.NotFound {
		if value, err = c.decodeValue(a.Token, e.Value); err != nil {
			return r, err
		}
	}
	r = c.newRecord(key, value, &e, sent, sent+min(a.Kept-e.Grace, 2*longestLife))
	r.token, r.shared = a.Token, true
	return r, nil
}

// decodeValue hides the codec's error, which is logged and may quote the value.
// It survives a panic, or one bad entry would fail its key until its TTL.
func (c *Cache[K, V]) decodeValue(token string, data []byte) (value V, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("the codec panicked")
		}
	}()
	if value, err = c.options.ValueCodec.Decode(data); err != nil {
		return value, fmt.Errorf("the codec failed with a %T", err)
	}
	return value, c.checkEdition(token, data, value)
}

// draft is an entry on its way to Redis.
type draft struct {
	wire.Entry
	life time.Duration
}

// newDraft settles an entry's lifetimes and tags. It leaves the value to encode.
func (c *Cache[K, V]) newDraft(key K, value V, found bool, o winnow.EntryOptions) (draft, error) {
	var keyTags []string
	if c.options.KeyTags != nil {
		keyTags = c.options.KeyTags(key)
	}
	o.Tags = sets.Union(o.Tags, keyTags)
	if found && o.TTL == 0 && c.options.TTLFunc != nil {
		o.TTL = c.options.TTLFunc(key, value)
	}
	if err := validateEntry(o); err != nil {
		return draft{}, err
	}
	l := c.lifetimes.Load()
	d := draft{wire.Entry{NotFound: !found, Format: c.format, Cost: o.Cost, LoadTime: min(o.LoadTime, longestLife), Tags: o.Tags}, min(l.NotFound(), longestLife)}
	if found {
		d.life, d.RefreshLead = drawLifetimes(l, o.TTL, o.TTR)
		d.Grace = min(l.StaleIfError, longestLife)
	}
	return d, nil
}

func (c *Cache[K, V]) encode(d *draft, value V) (err error) {
	if d.NotFound {
		return nil
	}
	if d.Value, err = c.options.ValueCodec.Append(nil, value); err != nil {
		return fmt.Errorf("tiered: the value cannot be encoded: %w", err)
	}
	if limit := c.options.MaxValueSize; len(d.Value) > limit {
		return fmt.Errorf("tiered: the value has %d bytes and MaxValueSize is %d: %w", len(d.Value), limit, winnow.ErrTooLarge)
	}
	return nil
}

// fill stores a draft under a lease. Beside its own tags, it answers to those of
// the value that it may have been built on.
func (c *Cache[K, V]) fill(key remote.Key, lease, head string, d *draft, inherited []string) remote.Fill {
	var marks []string
	for _, tag := range sets.Union(d.Tags, inherited) {
		marks = append(marks, wire.TagMark(c.options.Namespace, tag))
	}
	life := time.Duration(wire.Millis(d.life)+wire.Millis(d.Grace)) * time.Millisecond
	return remote.Fill{Key: key, Lease: lease, Life: life, Entry: d.Append(nil, head, marks)}
}
