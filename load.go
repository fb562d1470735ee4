package winnow

import (
	"context"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/headstart"
	"github.com/winnow/winnow/internal/tags"
)

// A load is one call to a loader, and a flight is one key of it (load_flight.go).
// A caller joins its key's flight, or starts one (load_join.go). The load fetches
// the values (load_fetch.go). Then it lands: what no write or invalidation has
// overtaken is stored, and the waiters wake (load_finish.go).
//
// A load has a goroutine of its own, so that no caller's fate is tied to another's;
// load_inline.go and package headstart have the exceptions.

// A load that nobody waits for is still worth storing, or callers that are less
// patient than the origin would never fill the cache. But loads in flight must
// not outgrow the cache, so past this many it is cancelled.
const maxUnattendedLoads = 1024

var errGoexit = fmt.Errorf("%w: it called runtime.Goexit", ErrLoaderPanicked)

// load ends once: when the loader returns, at the timeout, at Close, or when it
// is abandoned.
type load[K comparable, V any] struct {
	cache   *Cache[K, V]
	ticket  tags.Ticket // from before the loader was called
	flights []*flight[K, V]
	excused chan struct{} // lets it run without a turn

	waiters atomic.Int32
	started atomic.Bool // it takes no more flights
	ended   atomic.Bool
	landed  atomic.Bool // the flights have their results
	urgent  atomic.Bool // a loader waits for it, and the listener may wait for that loader
	why     reason

	// Whoever ends the load sets these.
	fetched bool  // the flights have outcomes of their own
	failure error // if not, the error of them all; if so, that of any one

	began        time.Time
	older, newer *load[K, V] // the roster's lock guards these

	mu    sync.Mutex    // guards these, and the flights' options
	done  chan struct{} // nil until somebody has to wait
	woken bool
	ctx   loadContext[K, V]
	byKey map[K]*flight[K, V]

	// Most loads are of one key, which needs no further allocation.
	first     flight[K, V]
	firstOnly [1]*flight[K, V]
}

func (c *Cache[K, V]) newLoad(ctx context.Context, why reason) *load[K, V] {
	l := &load[K, V]{cache: c, why: why, ticket: c.tags.Ticket()}
	l.ctx.load, l.ctx.values = l, ctx
	l.flights = l.firstOnly[:0]
	if c.loads.turns != nil {
		l.excused = make(chan struct{}, 1)
	}
	c.loads.inFlight.Add(1)
	return l
}

func (l *load[K, V]) addFlight(key K, hash uint32) *flight[K, V] {
	f := &l.first
	if len(l.flights) > 0 {
		f = new(flight[K, V])
	}
	f.key, f.hash, f.load = key, hash, l
	l.flights = append(l.flights, f)
	return f
}

func (l *load[K, V]) start(from origin[K, V], inline bool) {
	if !l.cache.loads.roster.add(l) {
		l.abort(ErrClosed)
		return
	}
	l.started.Store(true)
	if ctx, ok := l.ctx.values.(*headstart.Context); ok {
		l.launchAfter(ctx.Try, from)
	} else {
		l.launch(from, inline)
	}
}

// launchAfter launches the load even if try panics, since others may have joined.
func (l *load[K, V]) launchAfter(try func(context.Context) bool, from origin[K, V]) {
	finished := false
	defer func() { l.launch(from, finished) }()
	finished = try(&l.ctx)
}

func (l *load[K, V]) launch(from origin[K, V], inline bool) {
	if inline {
		l.run(from)
	} else {
		go l.run(from)
	}
}

func (l *load[K, V]) run(from origin[K, V]) {
	fetched, failure := false, errGoexit
	defer func() {
		if p := recover(); p != nil {
			failure = fmt.Errorf("%w: %v\n\n%s", ErrLoaderPanicked, p, debug.Stack())
		}
		l.cache.loads.pace.note(l.began)
		if l.end(fetched, failure) {
			l.land()
		}
	}()
	if turns := l.cache.loads.turns; turns != nil {
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
		case <-l.excused:
		case <-l.ctx.Done():
		}
	}
	if !l.ended.Load() {
		failure, fetched = l.fetch(from), true
	}
}

// end settles how the load ended, unless that is settled already. If it returns
// true, the caller must see to it that the load lands.
func (l *load[K, V]) end(fetched bool, failure error) bool {
	if l.ended.Swap(true) {
		return false
	}
	l.fetched, l.failure = fetched, failure
	return true
}

// abort ends the load without waiting for its loader.
func (l *load[K, V]) abort(failure error) {
	if l.end(false, failure) {
		l.land()
	}
}

// wait returns nil once the flights have their results.
func (l *load[K, V]) wait(ctx context.Context) error {
	done := l.awaited()
	if done == nil {
		return nil
	}
	if caller := l.cache.loadOf(ctx); caller != nil {
		if !l.cache.loads.waits.enter(caller, l) {
			return errLoadCycle
		}
		defer l.cache.loads.waits.leave(caller, l)
		l.excuse()
		if l.cache.options.OnRemoval != nil {
			// In this order, either the landing sees the flag or this sees the landing.
			if l.urgent.Store(true); l.landed.Load() {
				return nil
			}
		}
	}

	l.waiters.Add(1)
	if cancelled := ctx.Done(); cancelled == nil {
		<-done
	} else {
		select {
		case <-done:
		case <-cancelled:
		}
	}
	last := l.waiters.Add(-1) == 0
	if l.landed.Load() {
		return nil
	}
	if last && l.expendable() {
		l.abort(errAbandoned)
	}
	return ctx.Err()
}

// awaited returns the channel that wake will close, or nil if it is too late.
func (l *load[K, V]) awaited() <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.woken {
		return nil
	}
	if l.done == nil {
		l.done = make(chan struct{})
	}
	return l.done
}

func (l *load[K, V]) wake() {
	l.cache.loads.inFlight.Add(-1)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.woken = true; l.done != nil {
		close(l.done)
	}
}

// expendable reports whether a load is to be cancelled if nobody waits for it.
func (l *load[K, V]) expendable() bool {
	c := l.cache
	return l.started.Load() && l.why != onAge && c.loads.inFlight.Load() > min(maxUnattendedLoads, c.limit.Load())
}

// excuse is for a load that a loader waits for. If it had to queue, loaders
// could hold every turn while they waited for it.
func (l *load[K, V]) excuse() {
	select {
	case l.excused <- struct{}{}:
	default:
	}
}
