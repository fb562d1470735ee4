package bytecache

import (
	"cmp"
	"fmt"
	"time"
	"unsafe"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/check"
)

// Options configures a cache. Only MaxBytes is needed. The fields mean what those
// of [winnow.Options] do.
type Options struct {
	// MaxBytes limits all the memory that the cache keeps: keys, values, the index and
	// the policy. It may be from 64 KiB to 1 TiB.
	//
	// A key and its value together may take a 64th of it, up to 128 MiB. A cache under
	// 64 MiB takes more: 1 MiB or a quarter of MaxBytes, whichever is less.
	MaxBytes int64

	// TTL is how long an entry lives. Zero means for ever.
	TTL time.Duration

	// TTLJitter lengthens each TTL by a random fraction of itself, up to this
	// one, from 0 to 1.
	TTLJitter float64

	// LoadTimeout ends a load that takes longer, its wait for a turn included.
	// Zero means one minute.
	LoadTimeout time.Duration

	// MaxLoads limits the loader calls that run at once. Zero means no limit.
	MaxLoads int

	// Stats turns on the counters of [Cache.Stats].
	Stats bool

	// Clock replaces the system's clock, as with a [winnow.FakeClock] in tests.
	Clock winnow.Clock
}

func (o *Options) validate() error {
	if o.MaxBytes < 64<<10 || o.MaxBytes > 1<<40 {
		return check.Invalid("MaxBytes", o.MaxBytes, "it must be from 64 KiB (64 << 10) to 1 TiB (1 << 40)")
	}
	return cmp.Or(
		check.NotNegative("TTL", o.TTL), check.Fraction("TTLJitter", o.TTLJitter),
		check.NotNegative("LoadTimeout", o.LoadTimeout), check.NotNegative("MaxLoads", o.MaxLoads),
	)
}

// More shards let more writers work at once. Fewer take larger entries, and keep more of
// the right keys. The number does not depend on the machine, so neither does behaviour.
const (
	usualShards = 16
	// At the upper bound, the smallest entries stay within what a slab store can number.
	minShardBytes, maxShardBytes = 4 << 20, 512 << 20

	bytesPerStripe, maxStripes, stripeBytes = 512 << 10, 8, 600
	// This covers a shard's timer, its free slots, its share of the cache's own fields,
	// and the allocator's rounding.
	looseBytes = 5 << 10
)

// layout is how a limit is divided.
type layout struct {
	shards     int
	shardBytes int64
	fixedBytes int64 // the part of shardBytes that does not grow
	largest    int   // key and value together; at most about a quarter of a shard
	stripes    int   // in each of a shard's buffers
}

func layoutOf(limit int64) layout {
	shards := max(min(limit/minShardBytes, usualShards), (limit+maxShardBytes-1)/maxShardBytes)
	stripes := min(1+limit/shards/bytesPerStripe, maxStripes)
	return layout{
		shards: int(shards), shardBytes: limit / shards, stripes: int(stripes),
		fixedBytes: int64(unsafe.Sizeof(shard{})) + 2*stripes*stripeBytes + looseBytes,
		largest:    int(min(max(limit/(4*usualShards), min(limit, minShardBytes)/4), maxShardBytes/4)),
	}
}

func (l *layout) checkSize(d *draft) error {
	switch size := len(d.key) + len(d.value); {
	case len(d.key) > maxKeyBytes:
		return &sizeError{"the key takes", len(d.key), maxKeyBytes}
	case size > l.largest:
		return &sizeError{"the key and the value take", size, l.largest}
	}
	return nil
}

// sizeError is [winnow.ErrTooLarge], with the figures.
type sizeError struct {
	what       string
	size, most int
}

func (e *sizeError) Error() string {
	return fmt.Sprintf("winnow: the entry is too large: %s %d bytes, and this cache allows %d", e.what, e.size, e.most)
}

func (e *sizeError) Unwrap() error { return winnow.ErrTooLarge }
