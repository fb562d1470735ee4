package recorder

import (
	"time"

	"github.com/winnow/winnow/internal/observe/recording"
)

const (
	maxHeld   = 1 << 15
	knownKeys = 1 << 16
)

// fills turns what the cache saw into what any cache would have been asked.
//
// The write that follows a miss is no request of its own: a larger cache would
// have hit and never seen it. So requests are held back for a moment, and such a
// write only gives its size and TTL to the miss. In turn, a smaller cache may
// miss where this one hit, so a hit gets the TTL that its key was written with.
type fills struct {
	release    func(recording.Record)
	defaultTTL time.Duration

	// Requests are numbered from 1. Those from first up to next are held.
	held        [maxHeld]heldRequest
	first, next uint64
	old         uint64 // next, at the last releaseOld
	known       [knownKeys]knownKey
}

type heldRequest struct {
	recording.Record
	earlierMiss uint64 // of the same key, which awaits the same fill
}

// knownKey is forgotten when another key needs its place. Then a fill stays a
// Set, or a hit gets an estimated TTL.
type knownKey struct {
	key      uint64
	ttl      time.Duration
	lastMiss uint64 // 0 once it is filled
}

func newFills(defaultTTL time.Duration, release func(recording.Record)) *fills {
	return &fills{release: release, defaultTTL: defaultTTL, first: 1, next: 1}
}

func (f *fills) add(r recording.Record) {
	k := &f.known[r.Key%knownKeys]
	if k.key != r.Key {
		*k = knownKey{key: r.Key, ttl: f.defaultTTL}
	}
	request, lastMiss := heldRequest{Record: r}, k.lastMiss
	k.lastMiss = 0
	switch {
	case r.Missed:
		request.TTL, request.earlierMiss, k.lastMiss = k.ttl, lastMiss, f.next
	case r.Op == recording.Get && r.TTL > 0:
		k.ttl = max(k.ttl, r.TTL)
		request.TTL = k.ttl
	case r.Op == recording.Set:
		if k.ttl = r.TTL; lastMiss >= f.first {
			f.complete(lastMiss, r)
			return
		}
	}
	if f.next-f.first == maxHeld {
		f.releaseBefore(f.first + 1)
	}
	f.held[f.next%maxHeld] = request
	f.next++
}

func (f *fills) complete(miss uint64, fill recording.Record) {
	for miss >= f.first {
		h := &f.held[miss%maxHeld]
		h.Missed, h.Size, h.TTL = false, fill.Size, fill.TTL
		miss = h.earlierMiss
	}
}

func (f *fills) releaseBefore(end uint64) {
	for ; f.first < end; f.first++ {
		f.release(f.held[f.first%maxHeld].Record)
	}
}

// releaseOld lets go of what was already held at the call before.
func (f *fills) releaseOld() {
	f.releaseBefore(f.old)
	f.old = f.next
}

func (f *fills) releaseAll() { f.releaseBefore(f.next) }
