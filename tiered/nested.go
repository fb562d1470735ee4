package tiered

// A local copy may be a moment behind Redis. That is no harm to a reader who comes and
// goes, but a loader would store what it built on the copy under a lease that is newer
// than the invalidation, and nothing would ever remove it.
//
// So a loader's context says when the loader began, which is after it got its lease.
// To calls with that context, any cache gives only records that reflect every
// invalidation until then.

import (
	"context"
	"sync/atomic"
	"time"
)

// catchUpPatience is how long a loader waits for a follower, before it asks Redis for
// each key instead.
const catchUpPatience = 100 * time.Millisecond

// loadersRunning counts the loaders of all caches. While there is none, a read need
// not search its context.
var loadersRunning atomic.Int64

// nesting is what a loader's context holds for the calls that are made with it.
type nesting struct {
	// The loaders that wait for this one are linked, since LoadContext may have taken
	// them out of the context, and one of them may have to lend its turn.
	outer *nesting
	cache *loadingKey
	turn  *turn

	began   time.Duration
	used    atomic.Bool  // the loader has made such a call
	doubted atomic.Int64 // local copies that its calls could not be given at once
	gaveUp  atomic.Bool  // a follower did not catch up in time
}

type nestingKey struct{}

// nestingOf returns nil unless ctx is a loader's.
func nestingOf(ctx context.Context) *nesting {
	if loadersRunning.Load() == 0 {
		return nil
	}
	n, _ := ctx.Value(nestingKey{}).(*nesting)
	return n
}

func (c *Cache[K, V]) reader(ctx context.Context) reader {
	who := reader{arrived: c.now()}
	if n := nestingOf(ctx); n != nil {
		who.since = n.began
		n.used.Store(true)
	}
	return who
}

// catchUp is for a loader that has found a local copy. If the follower gets as far as
// the loader's beginning, all copies that are left are good. That takes a call for
// each partition, so it waits until the loader has needed as many for single keys,
// or needs one that is not so cheaply had.
func (c *Cache[K, V]) catchUp(ctx context.Context, key K, found *details) {
	n := nestingOf(ctx)
	if n == nil || max(c.follower.AllConfirmed(), found.asOf) >= n.began || n.gaveUp.Load() {
		return
	}
	if n.doubted.Add(1) < int64(c.options.Partitions) && c.cheapToReread(key, found) {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, catchUpPatience)
	defer cancel()
	if !c.follower.CatchUp(ctx, n.began) {
		n.gaveUp.Store(true)
	}
}

// cheapToReread reports whether a trip for a copy's key should end at Redis. It would
// not if Redis was never given the value, and it would join a refresh that is under way,
// or forget the pause after one that failed.
func (c *Cache[K, V]) cheapToReread(key K, found *details) bool {
	return found.shared && found.retryAt.Load() == 0 && !c.detours.isDiverted(key)
}
