// Package bytecache is a cache of bytes that the garbage collector never walks. It
// evicts by the same policy as package winnow, within a hard limit on its memory.
//
// It copies values in and out, and keeps them in pages that hold no pointers:
//
//	key ─▶ shard ─▶ index ─▶ slab store: | header, key, value | header, key, value | …
//	         │
//	         └─▶ policy and timer wheel, which know an entry by the slot in its header
//
// docs/bytecache.md says when to choose it, and why it is laid out so.
package bytecache

import (
	"cmp"
	"hash/maphash"
	"iter"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/check"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/lifetime"
	"github.com/winnow/winnow/jitter"
)

// These are the errors of package winnow, so either name matches through [errors.Is].
var (
	// ErrClosed is returned by writes and loads after Close.
	ErrClosed = winnow.ErrClosed
	// ErrTooLarge matches the error for an entry past the share that [Options.MaxBytes]
	// states, or a key of over 65,535 bytes. The key's older value is removed all the same.
	ErrTooLarge = winnow.ErrTooLarge
)

// Cache maps strings to bytes. It is safe for concurrent use.
type Cache struct {
	seed   maphash.Seed
	shards []shard
	common *common

	maxBytes  int64
	lifetimes lifetime.Rules
}

// New returns an empty cache, or an error that names the option at fault. The
// cache takes memory as it fills.
func New(options Options) (*Cache, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	shared := &common{layout: layoutOf(options.MaxBytes), time: clock.New(clock.SourceOf(options.Clock), false, 0)}
	shared.loads = newLoads(&options, shared.time)
	if options.Stats {
		shared.counters = newCounters(options.MaxBytes)
		shared.fixedBytes += shared.counters.bytes() / int64(shared.shards)
	}
	c := &Cache{
		seed: maphash.MakeSeed(), shards: make([]shard, shared.shards), common: shared,
		maxBytes: options.MaxBytes, lifetimes: lifetime.Rules{TTL: options.TTL, TTLJitter: options.TTLJitter},
	}
	for i := range c.shards {
		c.shards[i].init(shared)
	}
	return c, nil
}

func (c *Cache) locate(key string) (s *shard, hash uint32) {
	wide := maphash.String(c.seed, key)
	return &c.shards[wide>>32*uint64(len(c.shards))>>32], uint32(wide)
}

// Get appends the value for key to dst, and returns the result, which is the caller's
// to keep. On a miss it returns dst as it was. It allocates only if dst is too small.
func (c *Cache) Get(dst []byte, key string) ([]byte, bool) {
	s, hash := c.locate(key)
	dst, result := s.get(dst, key, hash)
	if n := c.common.counters; n != nil {
		n.add(result)
	}
	return dst, result == hit
}

// Set stores a copy of the value, with the cache's TTL. Once it has returned nil, the
// value is readable. It fails with [ErrTooLarge] or [ErrClosed].
func (c *Cache) Set(key string, value []byte) error { return c.SetWithTTL(key, value, 0) }

// SetWithTTL is Set with a lifetime of its own. Zero means the cache's default;
// see also [winnow.Forever].
func (c *Cache) SetWithTTL(key string, value []byte, ttl time.Duration) error {
	if err := check.NotNegative("TTL", ttl); err != nil {
		return err
	}
	s, hash := c.locate(key)
	return s.set(&draft{key, value, hash, c.deadline(ttl)})
}

func (c *Cache) deadline(ttl time.Duration) time.Duration {
	if ttl = cmp.Or(ttl, c.lifetimes.TTL, clock.Forever); ttl == clock.Forever {
		return clock.Forever
	}
	life, _ := c.lifetimes.Draw(ttl, 0, jitter.Uniform)
	return clock.After(c.common.time.Now(), life)
}

// Delete removes key, and reports whether it had a value that Get would have
// returned. A load of the key that is under way will not be stored.
func (c *Cache) Delete(key string) bool {
	s, hash := c.locate(key)
	return s.delete(key, hash)
}

// Clear removes every entry, and lets go of the memory. No load that is under way when
// it is called will be stored. A write that is made while it runs may stay or go.
func (c *Cache) Clear() {
	for i := range c.shards {
		c.shards[i].clear(false)
	}
}

// Len returns the number of entries. That includes expired ones, for the moment until
// they are swept.
func (c *Cache) Len() (entries int) {
	for i := range c.shards {
		entries += c.shards[i].len()
	}
	return entries
}

// All yields each key with a copy of its value, in no order, and leaves no trace in the
// policy or the statistics. The loop's body may call the cache. A key that is present
// throughout is yielded once, and any other at most once.
func (c *Cache) All() iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		visit := func(key string) bool {
			s, hash := c.locate(key)
			value, ok := s.peek(key, hash)
			return !ok || yield(key, value)
		}
		for i := 0; i < len(c.shards) && c.shards[i].eachKey(visit); {
			i++
		}
	}
}

// Close cancels loads, removes every entry and stops the cache's timers. From then on
// reads miss, and writes and loads return [ErrClosed]. It waits for no loader, and
// returns nil.
func (c *Cache) Close() error {
	c.common.loads.Close(ErrClosed)
	for i := range c.shards {
		c.shards[i].clear(true)
	}
	return nil
}
