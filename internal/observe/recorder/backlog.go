package recorder

import (
	"cmp"
	"time"

	"github.com/winnow/winnow/internal/observe/fills"
	"github.com/winnow/winnow/internal/observe/recording"
)

const (
	maxHeld    = 1 << 15
	knownKeys  = 1 << 16
	judgedKeys = 1 << 18
)

// backlog turns what the cache saw into what any cache would have been asked.
//
// The write that fills a miss is no request of its own: a larger cache would have
// hit and never seen it. So requests are held back for a moment, and such a write
// only marks the miss as filled, and gives it its size, TTL and load time. In turn, a
// smaller cache may miss where this one hit. So a hit gets the TTL and load time that its key
// was written with, and a mark if the service would not have filled it.
type backlog struct {
	release    func(recording.Record)
	defaultTTL time.Duration
	judge      *fills.Judge
	unseen     int64 // entries from before the recording that no read has shown yet

	// Requests are numbered from 1. Those from first up to next are held.
	held        [maxHeld]heldRequest
	first, next uint64
	old         uint64 // next, at the last releaseOld
	known       [knownKeys]knownKey
}

type heldRequest struct {
	recording.Record
	earlierMiss uint64 // of the same key, which awaits the same fill
	inDoubt     bool   // a hit, for the judge to mark
}

// knownKey is forgotten when another key needs its place. Then a fill stays a
// Set, or a hit gets an estimated TTL.
type knownKey struct {
	key      uint64
	ttl      time.Duration
	loadTime time.Duration
	lastMiss uint64 // 0 once it is filled
}

func newBacklog(config Config, release func(recording.Record)) *backlog {
	return &backlog{
		release: release, defaultTTL: config.DefaultTTL, judge: fills.New(judgedKeys),
		unseen: int64(float64(config.Cache.Entries)*config.SampleRate + 0.5), first: 1, next: 1,
	}
}

func (b *backlog) add(c Call) {
	k := &b.known[c.Key%knownKeys]
	if k.key != c.Key {
		*k = knownKey{key: c.Key, ttl: b.defaultTTL}
	}
	k.loadTime = cmp.Or(c.LoadTime, k.loadTime)
	if c.Op == recording.Get {
		c.LoadTime = k.loadTime
	}
	request, lastMiss := heldRequest{Record: c.Record}, k.lastMiss
	k.lastMiss = 0
	switch {
	case c.Op == recording.Delete:
		b.judge.Delete(c.Key)
	case c.Op == recording.Set:
		if k.ttl = c.TTL; b.judge.Write(c.Key) && lastMiss >= b.first {
			b.complete(lastMiss, c.Record)
			return
		}
	case c.Missed:
		b.judge.Miss(c.Key, c.Loading)
		request.NoFill, request.TTL, request.earlierMiss, k.lastMiss = true, k.ttl, lastMiss, b.next
	default:
		request.inDoubt = !b.showsOldEntry(c.Key) && !c.Loading
		if b.judge.Hit(c.Key); c.TTL > 0 {
			k.ttl = max(k.ttl, c.TTL)
			request.TTL = k.ttl
		}
	}
	if b.next-b.first == maxHeld {
		b.releaseBefore(b.first + 1)
	}
	b.held[b.next%maxHeld] = request
	b.next++
}

// showsOldEntry reports whether a hit is the first sign of an entry from before
// the recording. A replay starts empty, so that read must stand in for the write.
func (b *backlog) showsOldEntry(key uint64) bool {
	if b.unseen == 0 || b.judge.Knows(key) {
		return false
	}
	b.unseen--
	return true
}

// complete gives the fill to the last of the misses that waited for it, so that
// the others miss in a replay too. The origin worked once, so only that one has the load time.
func (b *backlog) complete(miss uint64, fill recording.Record) {
	last := &b.held[miss%maxHeld]
	loadTime := cmp.Or(fill.LoadTime, last.LoadTime)
	for miss >= b.first {
		h := &b.held[miss%maxHeld]
		h.Size, h.TTL, h.LoadTime = fill.Size, fill.TTL, 0
		miss = h.earlierMiss
	}
	last.NoFill, last.LoadTime = false, loadTime
}

func (b *backlog) releaseBefore(end uint64) {
	for ; b.first < end; b.first++ {
		h := &b.held[b.first%maxHeld]
		if h.inDoubt {
			h.NoFill = !b.judge.WouldFill(h.Key)
		}
		b.release(h.Record)
	}
}

// releaseOld lets go of what was already held at the call before.
func (b *backlog) releaseOld() {
	b.releaseBefore(b.old)
	b.old = b.next
}

func (b *backlog) releaseAll() { b.releaseBefore(b.next) }
