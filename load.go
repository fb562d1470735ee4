package winnow

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/tags"
	"github.com/winnow/winnow/jitter"
)

const (
	defaultLoadTimeout = time.Minute
	// A load that nobody waits for is still worth storing, or callers that are
	// less patient than the origin would never fill the cache. But loads in
	// flight must not outgrow the cache, so past this many it is cancelled.
	maxUnattendedLoads = 1024
)

var (
	errLoadTimeout = fmt.Errorf("winnow: the load took longer than LoadTimeout: %w", context.DeadlineExceeded)
	errGoexit      = fmt.Errorf("%w: it called runtime.Goexit", ErrLoaderPanicked)
)

// origin is where a load gets its values: one of the two kinds of loader.
type origin[K comparable, V any] struct {
	one     Loader[K, V]
	many    BulkLoader[K, V]
	stagger time.Duration
}

// load is one call to a loader, for one flight or many. It runs on a goroutine
// of its own, so that no caller's fate is tied to another's. It ends once: when
// the loader returns, at the timeout, or when it is abandoned.
type load[K comparable, V any] struct {
	cache   *Cache[K, V]
	ctx     loadContext[K, V]
	cancel  context.CancelCauseFunc // wakes the waiters, too
	caller  *load[K, V]             // the load whose loader started this one
	why     reason
	ticket  tags.Ticket // from before the loader was called
	flights []*flight[K, V]
	excused chan struct{} // lets it run without a turn

	waiters atomic.Int32
	started atomic.Bool // it takes no more flights
	ended   atomic.Bool
	landed  atomic.Bool // the flights have their results

	mu    sync.Mutex // guards the flights' options, and byKey
	byKey map[K]*flight[K, V]

	// Most loads are of one key, and take one allocation.
	first     flight[K, V]
	firstOnly [1]*flight[K, V]
}

func (c *Cache[K, V]) newLoad(ctx context.Context, caller *load[K, V], why reason) *load[K, V] {
	l := &load[K, V]{cache: c, caller: caller, why: why, ticket: c.tags.Ticket()}
	l.ctx = loadContext[K, V]{load: l, values: ctx}
	l.ctx.Context, l.cancel = context.WithCancelCause(c.loads.lifetime)
	l.flights = l.firstOnly[:0]
	if c.loads.turns != nil {
		l.excused = make(chan struct{}, 1)
	}
	if caller != nil {
		l.excuse()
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

// within reports whether l, which may be nil, is other or runs on its behalf.
func (l *load[K, V]) within(other *load[K, V]) bool {
	for ; l != nil; l = l.caller {
		if l == other {
			return true
		}
	}
	return false
}

// excuse is for a load that a loader waits for. If it had to queue, loaders
// could hold every turn while they waited for it.
func (l *load[K, V]) excuse() {
	select {
	case l.excused <- struct{}{}:
	default:
	}
}

func (l *load[K, V]) start(from origin[K, V]) {
	c := l.cache
	var timeout Timer
	if limit := cmp.Or(c.options.LoadTimeout, defaultLoadTimeout); limit != Forever {
		if c.options.Clock == nil {
			l.ctx.deadline = time.Now().Add(limit)
		}
		timeout = c.time.afterFunc(limit, func() { l.end(nil, errLoadTimeout) })
	}
	l.started.Store(true)
	go l.run(from, timeout)
}

func (l *load[K, V]) run(from origin[K, V], timeout Timer) {
	var outcomes []outcome[K, V]
	err := errGoexit
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%w: %v\n\n%s", ErrLoaderPanicked, p, debug.Stack())
		}
		if timeout != nil {
			timeout.Stop()
		}
		l.end(outcomes, err)
	}()
	if turns := l.cache.loads.turns; turns != nil {
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
		case <-l.excused:
		case <-l.ctx.Done():
		}
	}
	if l.ctx.Err() != nil {
		err = context.Cause(&l.ctx)
		return
	}
	outcomes, err = l.fetch(from)
}

// fetch calls the loader and builds the entries, which is all the user's code
// that may panic. It returns an error too if any key failed.
func (l *load[K, V]) fetch(from origin[K, V]) ([]outcome[K, V], error) {
	c := l.cache
	began := c.time.now()
	outcomes := make([]outcome[K, V], len(l.flights))
	var failure error
	if from.many == nil {
		o := &outcomes[0]
		if o.value, o.err = from.one(&l.ctx, l.first.key); !errors.Is(o.err, ErrNotFound) {
			failure = o.err
		}
	} else {
		failure = l.fetchMany(from.many, outcomes)
	}
	took := c.time.now() - began
	c.counters.addLoad(took)

	originFailed := failure != nil
	for i, f := range l.flights {
		o := &outcomes[i]
		if o.err != nil {
			var none V
			if o.value = none; originFailed {
				continue
			}
		}
		d := draft{l.optionsFor(f), jitter.Stagger(i, len(l.flights), from.stagger), took, o.err != nil}
		err := d.validate()
		if err == nil {
			o.entry, err = c.build(f.key, o.value, f.hash, &d)
		}
		if err != nil {
			*o, failure = outcome[K, V]{err: err}, cmp.Or(failure, err)
		}
	}
	return outcomes, failure
}

func (l *load[K, V]) fetchMany(loader BulkLoader[K, V], outcomes []outcome[K, V]) error {
	keys := make([]K, len(l.flights))
	for i, f := range l.flights {
		keys[i] = f.key
	}
	values, err := loader(&l.ctx, keys)
	for i, f := range l.flights {
		var found bool
		if outcomes[i].value, found = values[f.key]; !found {
			if outcomes[i].err = err; err == nil {
				outcomes[i].err = ErrNotFound
			}
		}
	}
	return err
}

// wait returns nil once the flights have their results.
func (l *load[K, V]) wait(ctx context.Context) error {
	l.waiters.Add(1)
	select {
	case <-l.ctx.Done():
	case <-ctx.Done():
	}
	unattended := l.waiters.Add(-1) == 0 && l.started.Load() && l.why != onAge
	switch {
	case l.landed.Load():
		return nil
	case ctx.Err() == nil:
		return ErrClosed
	case unattended && l.cache.loads.inFlight.Load() > min(maxUnattendedLoads, l.cache.limit.Load()):
		l.end(nil, errAbandoned)
	}
	return ctx.Err()
}

// serves reports whether a caller who arrived at the ticket may have the result.
// If it came after an invalidation that overtook the load, it must load again.
func (f *flight[K, V]) serves(arrived tags.Ticket) bool {
	return (!f.outdated || arrived <= f.load.ticket) && !errors.Is(f.err, errAbandoned)
}
