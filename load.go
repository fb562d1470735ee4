package winnow

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/errtype"
	"github.com/winnow/winnow/internal/flight"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
	"github.com/winnow/winnow/jitter"
)

// Package flight runs a load, and frees its waiters whatever becomes of it. This file
// is the cache's part: to call the loader, and to store what nothing has overtaken.

// maxJudgments is how often a result is put to predicates that keep coming. Then it
// counts as matched.
const maxJudgments = 16

// maxSlowdown is how many times as long as the key's last load a reload can count for. So
// a slow moment at the origin does not make whatever it refreshes look precious.
const maxSlowdown = 4

// origin is where a load gets its values: one of the two kinds of loader.
type origin[K comparable, V any] struct {
	one     Loader[K, V]
	many    BulkLoader[K, V]
	stagger time.Duration
	opens   bool // its value is a resource, which the listener must hear of even if nobody takes it
}

func (o *origin[K, V]) isNil() bool { return o.one == nil && o.many == nil }

// load is the [flight.Job] of one call to a loader.
type load[K comparable, V any] struct {
	flight.Load[K, attempt[K, V]]
	cache   *Cache[K, V]
	from    origin[K, V]
	took    time.Duration // the loader's time, without the wait for its turn
	failure error         // the loader's
	mu      sync.Mutex    // guards what the loader says of each key
	why     reason
}

// keyLoad is one key of a load.
type keyLoad[K comparable, V any] = flight.Flight[K, attempt[K, V]]

// attempt is what the cache keeps with a flight.
type attempt[K comparable, V any] struct {
	watch    tags.Watch[func(K, V) bool]
	previous *entry.Entry[K, V] // the value that it is to replace, if any
	inherits bool               // that one was still of use, so its lifetimes carry over
	said     *description       // by the loader

	// The key's lock guards these.
	written tags.Ticket        // when a write to the key overtook it
	holders int                // waiters who are to hold the value
	unowned *entry.Entry[K, V] // a value to report as refused, unless it is stored or held
	failed  bool               // the load ended first

	// These are the result.
	value     V
	err       error
	entry     *entry.Entry[K, V] // nil after a failure
	hold      *entry.Hold        // with a count for each of the holders
	noRoom    bool               // the listener is too far behind for it to be stored
	overtaken tags.Ticket        // those who arrived before this may have the result
}

// Fetch gives each flight its value or its error.
func (l *load[K, V]) Fetch(ctx context.Context) {
	c := l.cache
	n := c.observers.Counters
	if c.keepsLoadTimes() || c.contents.Lifetimes.Load().EarlyRefresh > 0 {
		defer func(began time.Duration) {
			if l.took = c.contents.Time.Now() - began; n != nil {
				n.Loads.Add(l.took)
			}
		}(c.contents.Time.Now())
	}
	if l.from.many != nil {
		l.fetchMany(ctx)
		return
	}
	f := l.Flights()[0]
	if value, err := l.from.one(ctx, f.Key); err == nil {
		if f.Data.value = value; l.from.opens {
			l.opened(f, value)
		}
	} else if f.Data.err = disown(err); !errors.Is(err, ErrNotFound) {
		l.failure = f.Data.err
	}
}

func (l *load[K, V]) fetchMany(ctx context.Context) {
	keys := make([]K, len(l.Flights()))
	for i, f := range l.Flights() {
		keys[i] = f.Key
	}
	values, err := l.from.many(ctx, keys)
	if err != nil {
		l.failure = disown(err)
	}
	for _, f := range l.Flights() {
		var found bool
		if f.Data.value, found = values[f.Key]; !found {
			f.Data.err = cmp.Or(l.failure, ErrNotFound)
		}
	}
}

// Store takes the flights one by one, so that maintenance keeps up with a large load.
// The user's functions run here, where they may block or panic and the load still ends.
func (l *load[K, V]) Store() error {
	c, failure := l.cache, l.failure
	errBytes := l.failureBytes()
	room := c.listener == nil || c.listener.Admit(len(l.Flights()))
	for i, f := range l.Flights() {
		handling, err := l.prepare(f, jitter.Stagger(i, len(l.Flights()), l.from.stagger))
		if err != nil {
			var none V
			f.Data.value, f.Data.err, failure = none, err, cmp.Or(failure, err)
		}
		if !room && handling == storeIt && f.Data.err == nil {
			f.Data.noRoom, failure = true, cmp.Or(failure, errListenerBehind)
		}
		if c.finishBehind(c.settle(f, handling, errBytes)); !f.Finished() {
			break
		}
	}
	return failure
}

// prepare builds a flight's entry, unless its loader failed.
func (l *load[K, V]) prepare(f *keyLoad[K, V], delay time.Duration) (_ handling, err error) {
	a := &f.Data
	said := l.description(a)
	if said.handling&keepPrevious != 0 && (a.err == nil || l.failure == nil && l.from.many != nil) {
		a.value, a.err = a.previous.Value, nil
	} else {
		said.handling &^= keepPrevious
	}
	if a.err != nil && l.failure != nil {
		return storeIt, nil
	}
	if err := said.validate(); err != nil {
		return storeIt, err
	}
	d := contents.Draft{Options: contents.Options(said.EntryOptions), Delay: delay, Took: l.took, Negative: a.err != nil}
	if d.LoadTime == 0 && l.cache.keepsLoadTimes() {
		d.LoadTime = l.timeFor(a, said.handling)
	}
	// An entry that lost its tags would be deaf to its invalidations, and one that
	// lost its lifetimes might never expire.
	if a.previous != nil && len(d.Tags)+len(d.Provides) == 0 {
		d.Tags, d.Provides = a.previous.Member().Names()
	}
	if a.inherits && d.TTL|d.TTR == 0 {
		d.KeptTTL, d.TTR = a.previous.Time(entry.OwnTTL, 0), a.previous.Time(entry.OwnTTR, 0)
	}
	// A loader that finds no change has made no value, so it has no cost to give.
	keepsCost := said.handling&keepPrevious != 0 && d.Cost == 0
	if keepsCost {
		d.Cost = a.previous.Cost()
	}
	a.entry, err = l.cache.contents.Build(f.Key, a.value, f.Hash, &d)
	if keepsCost && err == nil && l.cache.options.MaxBytes > 0 {
		x := a.entry.Extras()
		l.cache.contents.Recharge(a.previous, &x) // whose cost has the cache's share already
		a.entry = a.entry.With(&x)
	}
	return said.handling, err
}

func (c *Cache[K, V]) keepsLoadTimes() bool {
	return c.options.Minimize == LoadTime || c.observers.WantLoadTimes()
}

// timeFor returns what a miss on one of the load's keys would cost the origin: an even
// share of the loader's time, in the light of the key's last load.
func (l *load[K, V]) timeFor(a *attempt[K, V], handling handling) time.Duration {
	share := l.took / time.Duration(len(l.Flights()))
	if l.cache.options.Minimize == LoadTime {
		share = max(share, 1) // too quick for the clock is not the same as unknown
	}
	if a.previous == nil || a.previous.KnownMissTime() == 0 {
		return share
	}
	before := a.previous.KnownMissTime()
	if handling == keepPrevious {
		return before // a miss would have nothing to compare with, and must load in full
	}
	return min(share, min(before, Forever/maxSlowdown)*maxSlowdown)
}

// settle finishes a flight under its key's lock, and stores its entry if it may.
func (c *Cache[K, V]) settle(f *keyLoad[K, V], handling handling, errBytes int64) contents.Change[K, V] {
	a := &f.Data
	var at table.Cursor[K, V]
	c.lockJudged(&at, f)
	defer at.Unlock()
	defer c.reportUnowned(f)
	listed := f.Unlist()
	if a.entry == nil {
		a.overtaken = tags.Never
		f.Finish()
		return c.resume(&at, f.Key, listed, a.err, errBytes)
	}

	cause := entry.Replaced
	if handling&keepPrevious != 0 {
		if !listed || at.Entry == nil { // the value has left, and the listener may have closed it
			f.Finish() // as overtaken from the start, so that every waiter loads again
			return c.resume(&at, f.Key, false, nil, 0)
		}
		if handling&doNotStore != 0 { // the value leaves now, with the same outcome
			change, _ := c.put(&at, f.Key, nil, cause, nil)
			f.Finish()
			return change
		}
		a.entry, cause = c.renewed(a.entry, at.Entry), contents.Same
	}
	if a.holders > 0 && a.err == nil {
		x := a.entry.Extras()
		x.Hold = cmp.Or(x.Hold, new(entry.Hold))
		a.entry = a.entry.With(&x)
	}
	change, verdict := c.contents.Put(&at, a.entry, cause, func() contents.Verdict { return c.decide(f, at.Entry, listed, handling) })
	// LRU orders keys by their loads too. The default policy has heard of the read behind one.
	if c.options.Policy == LRU && verdict == contents.Accept && change.Task.IsZero() {
		change.Task = c.upkeep.RecordOverwrite(a.entry, entry.NoEpoch)
	}
	switch {
	case verdict == contents.Reject:
		return c.resume(&at, f.Key, listed && a.noRoom, errListenerBehind, 0)
	case !c.observers.On():
	case verdict == contents.Accept:
		c.observers.Write(f.Key, f.Hash, a.entry)
	default:
		c.observers.Write(f.Key, f.Hash, nil)
	}
	if verdict == contents.Erase && handling == storeIt && a.hold == nil && c.contents.TooLarge(a.entry) {
		a.unowned = a.entry
	}
	return change
}

// lockJudged locks a flight's key once every predicate of DeleteFunc so far has been asked
// about its entry. The loader may have built on the previous value, so that counts too.
func (c *Cache[K, V]) lockJudged(at *table.Cursor[K, V], f *keyLoad[K, V]) {
	a := &f.Data
	for asked := 0; ; asked++ {
		if c.contents.Table.Lock(at, f.Hash, f.Key); a.entry == nil || a.watch.Judged() {
			return
		}
		at.Unlock()
		a.watch.Judge(func(match func(K, V) bool) bool {
			return asked == maxJudgments || contents.Matches(match, a.entry) || contents.Matches(match, a.previous)
		})
	}
}

// renewed returns e with the ties of the entry that has the same value.
func (c *Cache[K, V]) renewed(e, old *entry.Entry[K, V]) *entry.Entry[K, V] {
	x := e.Extras()
	if x.Hold = old.Links().Hold; x.Tags.SameNames(old.Member()) {
		x.Tags = old.Member()
		c.contents.Recharge(e, &x)
	}
	return e.With(&x)
}

// decide is the precondition of a load's write. It finishes the flight.
func (c *Cache[K, V]) decide(f *keyLoad[K, V], old *entry.Entry[K, V], listed bool, handling handling) contents.Verdict {
	a, index := &f.Data, c.contents.Tags
	member := a.entry.Member()
	overtaken := min(a.written, index.Overtaken(&a.watch, member, a.previous.Member()))
	fresh := listed && overtaken == tags.Never
	if handling == keepPrevious && !fresh {
		f.Finish() // as in settle
		return contents.Reject
	}
	if a.overtaken = overtaken; a.holders > 0 {
		a.hold = a.entry.Links().Hold
	}
	if !f.Finish() {
		return contents.Reject
	}

	verdict := contents.Accept
	switch {
	case handling == keepPrevious:
	case listed && !fresh && a.entry.Has(entry.Negative):
		verdict = contents.Erase // whatever else is out of date, so is a value that the origin lacks
	case !fresh || a.noRoom:
		verdict = contents.Reject
	case handling == doNotStore || c.contents.TooLarge(a.entry):
		verdict = contents.Erase
	case old.Member() != nil && old.Member() != member:
		// In a cycle, retiring the old entry's dependents retires what the new one is made from.
		if index.Discard(old.Member()); index.Overtaken(&a.watch, member, nil) != tags.Never {
			verdict = contents.Erase
		}
	}
	if verdict != contents.Accept {
		index.Withhold(member, overtaken)
	}
	if verdict == contents.Accept || a.hold != nil {
		a.unowned = nil
	}
	if a.hold != nil {
		if a.hold.Count += a.holders; verdict != contents.Accept {
			a.hold.Cause = entry.Refused
		}
	}
	return verdict
}

// Fail is for a flight whose load has ended without it.
func (l *load[K, V]) Fail(f *keyLoad[K, V], err error) {
	c := l.cache
	var at table.Cursor[K, V]
	c.contents.Table.Lock(&at, f.Hash, f.Key)
	f.Data.failed = true
	c.reportUnowned(f)
	change := c.resume(&at, f.Key, f.Unlist() && !errors.Is(err, flight.ErrAbandoned), err, int64(stackBytes(err)/len(l.Flights())))
	at.Unlock()
	c.finishBehind(change)
}

// resume lets the entry at a locked place be refreshed again, after a load that did not
// replace it: at once, or after a backoff if the load failed. If a newer load is under
// way, that is left to it.
func (c *Cache[K, V]) resume(at *table.Cursor[K, V], key K, failed bool, err error, errBytes int64) (change contents.Change[K, V]) {
	switch e := at.Entry; {
	case e == nil || !e.Has(entry.Refreshing) || c.loads.Find(key, at.Hash) != nil:
	case failed:
		change = c.contents.BackOff(at, err, errBytes)
	default:
		e.SetRefreshing(false)
	}
	return change
}

// failureBytes guesses each stale entry's share of the loader's error, which they will keep.
// Walking the error could race with whatever it points to, so this goes by its message,
// which each wrapping repeats.
func (l *load[K, V]) failureBytes() int64 {
	if c := l.cache; l.failure == nil || c.options.MaxBytes == 0 || c.contents.Lifetimes.Load().StaleIfError == 0 {
		return 0
	}
	keepers := 0
	for _, f := range l.Flights() {
		if f.Data.err != nil && f.Data.previous != nil {
			keepers++
		}
	}
	if keepers == 0 {
		return 0
	}
	return int64((2*len(l.failure.Error()) + stackBytes(l.failure)) / keepers)
}

func stackBytes(err error) int {
	if p, ok := err.(*PanicError); ok { //nolint:errorlint // unwrapping would call the user's code
		return cap(p.Stack)
	}
	return 0
}

// Failed logs a failure that no caller is told of.
func (l *load[K, V]) Failed(err error) {
	c := l.cache
	message := "winnow: a background refresh failed"
	if errors.Is(err, errListenerBehind) {
		message = "winnow: a load was not stored"
	} else if l.why != onAge {
		return
	}
	if c.contents.Closed.Load() || !c.loadLog.allows(c.contents.Time.Now()) {
		return
	}
	if p, ok := errtype.As[*PanicError](err); ok {
		c.options.logger().Warn(message, "error", err, "stack", string(p.Stack))
	} else {
		c.options.logger().Warn(message, "error", err)
	}
}

// throttle allows a line of the log once a second, since an origin that is down fails every key.
type throttle struct{ second atomic.Int64 }

func (t *throttle) allows(now time.Duration) bool {
	second := int64(now/time.Second) + 1
	return t.second.Swap(second) != second
}
