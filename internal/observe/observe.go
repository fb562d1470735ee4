// Package observe tells those who watch a cache of the calls to it: the counters, the
// live curve, a recording, and any restore. Reads and writes check one flag, and come
// here only if it is set.
package observe

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/cpu/percpu"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/observe/curve"
	"github.com/winnow/winnow/internal/observe/recording"
)

// localLayer is what OnLookup calls a cache.
const localLayer = "local"

// Config says who watches from the start.
type Config struct {
	Time     *clock.Timeline
	Counting bool
	Curve    *curve.Config // nil for none; it needs Counting
	OnLookup func(ctx context.Context, layer string, hit bool)
}

// Observers are those of one cache. It is safe for concurrent use, and must not be
// copied after Init.
type Observers[K comparable, V any] struct {
	on       atomic.Bool
	followed atomic.Uint32 // the highest hash that the curve or a recording samples
	Counters *Counters     // nil unless counting

	curve     *curve.Estimator
	price     func(*entry.Entry[K, V]) int64
	onLookup  func(ctx context.Context, layer string, hit bool)
	time      *clock.Timeline
	recording atomic.Pointer[tape]
	watchers  atomic.Pointer[[]*func(K)]
	closed    atomic.Bool

	mu       sync.Mutex // orders changes to who watches
	starting sync.Mutex // held while a recording starts or ends
}

// Init readies the observers. The curve needs to know the price of missing an entry.
func (o *Observers[K, V]) Init(config Config, price func(*entry.Entry[K, V]) int64) {
	o.time, o.onLookup, o.price = config.Time, config.OnLookup, price
	o.watchers.Store(new([]*func(K)))
	if config.Counting {
		o.Counters = &Counters{Events: percpu.NewCounters()}
	}
	publish := func() { o.change(func() {}) }
	if config.Curve != nil {
		config.Curve.Resampled = publish
		o.curve = curve.New(*config.Curve)
	}
	publish()
}

func (o *Observers[K, V]) change(change func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	change()
	t, followed := o.recording.Load(), uint32(0)
	if o.curve != nil {
		followed = o.curve.Highest()
	}
	if t != nil {
		followed = max(followed, t.recorder.Highest())
	}
	o.followed.Store(followed)
	o.on.Store(o.Counters != nil || o.onLookup != nil || t != nil || len(*o.watchers.Load()) > 0)
}

// On reports whether anyone watches.
func (o *Observers[K, V]) On() bool { return o.on.Load() }

// WantLoadTimes reports whether anyone has a use for the load times of new entries.
func (o *Observers[K, V]) WantLoadTimes() bool { return o.Counters != nil || o.recording.Load() != nil }

// WatchWrites passes the key of each write and deletion to note, under the key's
// lock, until stop is called.
func (o *Observers[K, V]) WatchWrites(note func(K)) (stop func()) {
	o.change(func() {
		watchers := append(slices.Clone(*o.watchers.Load()), &note)
		o.watchers.Store(&watchers)
	})
	return func() {
		o.change(func() {
			watchers := slices.DeleteFunc(slices.Clone(*o.watchers.Load()), func(other *func(K)) bool { return other == &note })
			o.watchers.Store(&watchers)
		})
	}
}

// Read reports a read that found e, or missed if e is nil.
func (o *Observers[K, V]) Read(key K, hash uint32, e *entry.Entry[K, V]) {
	if o.On() {
		o.read(key, hash, e, false)
	}
}

// Lookup is Read for the calls that load what they miss.
func (o *Observers[K, V]) Lookup(ctx context.Context, key K, hash uint32, e *entry.Entry[K, V]) {
	if o.read(key, hash, e, true); o.onLookup != nil {
		o.onLookup(ctx, localLayer, e != nil)
	}
}

func (o *Observers[K, V]) read(key K, hash uint32, e *entry.Entry[K, V], loading bool) {
	if e == nil {
		o.Counters.Add(Misses)
	} else if o.Counters != nil {
		o.Counters.AddHit(e.KnownMissTime())
	}
	if o.MayFollow(hash) {
		o.Follow(key, hash, e, loading)
	}
}

// MayFollow reports whether anyone may want to know which key was read.
func (o *Observers[K, V]) MayFollow(hash uint32) bool { return hash <= o.followed.Load() }

// Follow is the part of a read's report that names the key.
func (o *Observers[K, V]) Follow(key K, hash uint32, e *entry.Entry[K, V], loading bool) {
	switch {
	case o.curve == nil:
	case e != nil && o.curve.NeedsHit(hash):
		o.tellCurve(curve.Hit, hash, e, loading)
	case e == nil && o.curve.Samples(hash):
		o.tellCurve(curve.Miss, hash, nil, loading)
	}
	if t := o.recording.Load(); t != nil && t.recorder.Samples(hash) {
		o.tellRecorder(t, recording.Get, key, e, loading)
	}
}

// Write reports a write of e by the user or a loader, or a deletion if e is nil. It
// needs the key's lock.
func (o *Observers[K, V]) Write(key K, hash uint32, e *entry.Entry[K, V]) {
	curveOp, recordedOp := curve.Write, recording.Set
	if e == nil {
		curveOp, recordedOp = curve.Delete, recording.Delete
	}
	if o.curve != nil && o.curve.Samples(hash) {
		o.tellCurve(curveOp, hash, e, false)
	}
	if t := o.recording.Load(); t != nil && t.recorder.Samples(hash) {
		o.tellRecorder(t, recordedOp, key, e, false)
	}
	for _, note := range *o.watchers.Load() {
		(*note)(key)
	}
}

// Restored reports an entry that came from a snapshot, and so was no request.
func (o *Observers[K, V]) Restored(hash uint32, e *entry.Entry[K, V]) {
	if o.curve != nil && o.curve.Samples(hash) {
		o.tellCurve(curve.Write, hash, e, false)
	}
}

// Clear stands for all the deletions of a Clear that is about to start.
func (o *Observers[K, V]) Clear() {
	if o.curve != nil {
		o.curve.Clear()
	}
}

// Resize reports a new limit.
func (o *Observers[K, V]) Resize(limit int64) {
	if o.curve != nil {
		o.curve.Resize(limit, curve.Totals{Hits: o.Counters.Sum(Hits), Misses: o.Counters.Sum(Misses)})
	}
}

// Curve returns the live curve at the given totals, or nil if there is none.
func (o *Observers[K, V]) Curve(totals curve.Totals) []curve.Point {
	if o.curve == nil {
		return nil
	}
	return o.curve.Points(totals)
}

// tellCurve passes on a use of a sampled key, with its entry if it has one.
func (o *Observers[K, V]) tellCurve(op curve.Op, hash uint32, e *entry.Entry[K, V], loading bool) {
	event := curve.Event{Op: op, Hash: hash, Loading: loading, Deadline: curve.Never}
	if e != nil {
		event.Cost, event.Price, event.Deadline = e.Cost(), o.price(e), e.Time(entry.Deadline, curve.Never)
	}
	if event.Deadline != curve.Never || o.curve.Timed() {
		event.Now = o.time.Recent()
	}
	o.curve.Observe(event)
}
