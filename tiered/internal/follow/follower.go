// Package follow brings the logs of invalidations in Redis to the caches of a process.
//
//	client ── hub ── lane 0 ─┬─ tail ── feed (a prefix) ─┬─ Follower (a cache)
//	             └── lane 1  └─ tail ── feed             └─ Follower
//
// A lane is one goroutine, and at most one blocked read, for a partition of every
// prefix on the client. So a further cache costs Redis nothing.
//
// Each time a tail reaches the end of its log, it confirms the moment when it asked.
// Once a follower has applied what came before that, its cache reflects every
// invalidation made until then. Readers compare that moment with the clock. So
// whatever is cut off or stuck has nothing to announce: its confirmations just stop.
package follow

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/tiered/internal/remote"
)

// origin is long ago, so that a time of zero is too.
var origin = time.Now().Add(-50 * 365 * 24 * time.Hour)

// Now is a monotonic clock that all the caches of a process share.
func Now() time.Duration { return time.Since(origin) }

// Cache is what a follower acts on. Apply and Drop are called one at a time, and
// hold up no other cache if they block.
type Cache interface {
	Apply(remote.Record)
	// Drop removes a partition's copies. Unless lost is set, its log is being read
	// for the first time.
	Drop(partition int, lost bool)
	Failed(error)
}

// Config says what to follow.
type Config struct {
	remote.Link
	remote.Space
	Namespace string
	MaxLag    time.Duration
}

// Follower keeps one cache up to date.
type Follower struct {
	earliest  atomic.Int64   // of the confirmations
	confirmed []atomic.Int64 // by partition
	config    Config
	cache     Cache
	feed      *feed

	mu       sync.Mutex
	inbox    []update
	backlog  int           // the records and updates in it
	applying bool          // a goroutine is emptying it
	changed  chan struct{} // closed when the next update is done with; nil if nobody waits
}

// update is a page of a log, as it concerns one cache.
type update struct {
	partition  int
	drop, lost bool
	records    []remote.Record
	confirms   time.Duration // or zero
}

// Confirmed returns the time up to which the cache reflects a partition's invalidations.
func (f *Follower) Confirmed(partition int) time.Duration {
	return time.Duration(f.confirmed[partition].Load())
}

// AllConfirmed is the earliest Confirmed of any partition.
func (f *Follower) AllConfirmed() time.Duration { return time.Duration(f.earliest.Load()) }

// Down reports whether the last attempt to read a partition's log failed.
func (f *Follower) Down(partition int) bool { return f.feed.tails[partition].down.Load() }

// CatchUp has the logs read now, and reports whether AllConfirmed reached the given
// time before ctx ended.
func (f *Follower) CatchUp(ctx context.Context, to time.Duration) bool {
	for i := range f.confirmed {
		if f.Down(i) {
			return false
		}
	}
	f.feed.hurry(f.config.Link, to)
	return f.await(ctx, func() bool { return f.AllConfirmed() >= to })
}

// await reports whether a condition, which it asks under the lock, held before ctx ended.
func (f *Follower) await(ctx context.Context, condition func() bool) bool {
	for ctx.Err() == nil {
		f.mu.Lock()
		if f.changed == nil {
			f.changed = make(chan struct{})
		}
		holds, changed := condition(), f.changed
		f.mu.Unlock()
		if holds {
			return true
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
	return false
}

// deliver never waits for the cache, whose listener may be slow.
func (f *Follower) deliver(u update) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.applying && !u.drop && len(u.records) == 0 {
		f.confirm(u)
		return
	}
	if f.backlog > remote.LogLength {
		f.inbox, f.backlog = nil, 0
		for i := range f.confirmed {
			f.inbox = append(f.inbox, update{partition: i, drop: true, lost: true})
		}
	}
	f.inbox, f.backlog = append(f.inbox, u), f.backlog+1+len(u.records)
	if !f.applying {
		f.applying = true
		go f.apply()
	}
}

func (f *Follower) apply() {
	for u, ok := f.next(update{}); ok; u, ok = f.next(u) {
		if u.drop {
			f.cache.Drop(u.partition, u.lost)
		}
		for _, r := range u.records {
			f.cache.Apply(r)
		}
	}
}

// next confirms an update that has been applied, and takes the one after it.
func (f *Follower) next(applied update) (u update, ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.confirm(applied)
	if f.applying = len(f.inbox) > 0; !f.applying {
		f.inbox, f.backlog = nil, 0
		return u, false
	}
	u, f.inbox = f.inbox[0], f.inbox[1:]
	f.backlog -= 1 + len(u.records)
	return u, true
}

// confirm needs the lock.
func (f *Follower) confirm(u update) {
	if f.changed != nil {
		close(f.changed)
		f.changed = nil
	}
	if u.confirms <= f.Confirmed(u.partition) {
		return
	}
	f.confirmed[u.partition].Store(int64(u.confirms))
	earliest := u.confirms
	for i := range f.confirmed {
		earliest = min(earliest, f.Confirmed(i))
	}
	f.earliest.Store(int64(earliest))
}
