package flight

import (
	"context"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/clock"
)

// Job is the owner's part of a load. Its methods are called with no lock held.
type Job[K comparable, D any] interface {
	// Fetch calls the loader, within a turn.
	Fetch(ctx context.Context)
	// Store follows Fetch on the same goroutine, unless the load has ended. It
	// finishes and unlists each flight, and returns an error if the load counts as
	// failed. It may block or panic, as Fetch may, and the load still ends.
	Store() error
	// Fail is called for each flight that is unfinished when the load ends, before
	// it is unlisted. It may overlap Fetch and Store, and must not block.
	Fail(f *Flight[K, D], err error)
	// Failed is told of a load's error once its waiters are free.
	Failed(err error)
}

type state uint32

const (
	gathering state = 1 << iota // its caller is adding flights
	queued                      // for a turn
	running                     // in Fetch
	storing                     // in Store
	ended
)

// moves has the states from which each state may be entered. A load ends when its
// job returns or panics, at the timeout, at Close, or when it is abandoned.
var moves = [...]state{
	queued:  gathering,
	running: queued,
	storing: running,
	ended:   queued | running | storing,
}

// Load is one call to a loader. It is made to be embedded in its job, so that the
// two take one allocation.
type Load[K comparable, D any] struct {
	group      *Group[K, D]
	job        Job[K, D]
	state      atomic.Uint32
	waiters    atomic.Int32
	background bool
	ctx        *loadContext[K, D]
	began      time.Time
	err        error         // set by whoever ends it
	done       chan struct{} // closed once every flight is finished or failed

	// The group's lock guards these.
	byAge   node[*Load[K, D]]
	seat    seat[K, D]
	dropped bool // it timed out in line with no waiter, so it owes a later one no error

	flights []*Flight[K, D]
	index   sync.Once
	byKey   map[K]*Flight[K, D]
	// Most loads are of one key, which needs no further allocation.
	first     Flight[K, D]
	firstOnly [1]*Flight[K, D]
}

// Open readies a load for its flights. Once it has one, it must be started.
// Background loads are those that their caller does not wait for.
func (l *Load[K, D]) Open(g *Group[K, D], job Job[K, D], background bool) {
	l.group, l.job, l.background = g, job, background
	l.done, l.flights = make(chan struct{}), l.firstOnly[:0]
	if l.seat.rank = awaited; background {
		l.seat.rank = unawaited
	}
	l.state.Store(uint32(gathering))
}

// Start has the job run, with a context that has the given one's values.
func (l *Load[K, D]) Start(values context.Context) {
	g := l.group
	l.ctx = &loadContext[K, D]{key: g.key, values: values}
	l.ctx.load.Store(l)
	l.startTimeout()
	if err := g.enter(l); err != nil {
		end(err, l)
	} else if g.config.MaxLoads == 0 {
		l.launch() // outside the group's lock, since it may have to wake a thread
	}
}

// startTimeout is for a load whose loader has not begun.
func (l *Load[K, D]) startTimeout() {
	if c := &l.group.config; c.Timeout != clock.Forever {
		// A fake clock's dates mean nothing to the network.
		if l.began = c.Time.Date(); c.Time.IsSystem() {
			l.ctx.deadline = l.began.Add(c.Timeout)
		}
	}
}

// inBackgroundWait reports whether the load is in line and nobody waits for it. It needs
// the group's lock.
func (l *Load[K, D]) inBackgroundWait() bool { return l.seat.rank == unawaited && l.isInLine() }

// endBackgroundWait is called as a load gets a turn or a waiter. If it has been standing
// behind all other work, its timeout starts again, or a caller who joined it could time
// out at once at a healthy origin. It needs the group's lock.
func (l *Load[K, D]) endBackgroundWait() {
	if l.inBackgroundWait() && l.byAge.remove() {
		l.startTimeout()
		l.group.started.push(&l.byAge, l)
	}
}

// Job returns what Open was given.
func (l *Load[K, D]) Job() Job[K, D] { return l.job }

// Flights returns the load's flights, in the order added.
func (l *Load[K, D]) Flights() []*Flight[K, D] { return l.flights }

// Flight returns the flight for a key of a load that has started, or nil.
func (l *Load[K, D]) Flight(key K) *Flight[K, D] {
	if key == l.first.Key {
		return &l.first
	}
	l.index.Do(func() {
		l.byKey = make(map[K]*Flight[K, D], len(l.flights))
		for _, f := range l.flights {
			l.byKey[f.Key] = f
		}
	})
	return l.byKey[key]
}

func (l *Load[K, D]) is(s state) bool { return state(l.state.Load()) == s }

// move reports whether the load could enter the state, and did.
func (l *Load[K, D]) move(to state) bool {
	for {
		from := l.state.Load()
		if moves[to]&state(from) == 0 {
			return false
		}
		if l.state.CompareAndSwap(from, uint32(to)) {
			return true
		}
	}
}

func (l *Load[K, D]) launch() bool {
	if !l.move(running) {
		return false
	}
	go func() {
		growStack(false)
		l.run()
	}()
	return true
}

// growStack has a new goroutine's stack enlarged while it has one frame to move. Any job
// outgrows the first stack, and moving it midway took a quarter of a quick load's time.
//
//go:noinline
func growStack(use bool) {
	if use { // never, but the frame has room for it
		var frame [3 << 10]byte
		keep(&frame)
	}
}

//go:noinline
func keep(*[3 << 10]byte) {}

func (l *Load[K, D]) run() {
	var err error
	returned := false
	defer func() {
		if !returned {
			err = l.group.config.Panicked(recover(), debug.Stack())
		}
		end(err, l)
	}()
	if l.fetch(); l.is(storing) {
		err = l.job.Store()
	}
	returned = true
}

func (l *Load[K, D]) fetch() {
	defer func() {
		if l.move(storing) {
			l.ctx.cancel(errReturned)
		}
		l.group.giveUpTurn(l)
	}()
	l.job.Fetch(l.ctx)
}

// end ends those of the loads that nobody else has ended. It takes each step for
// them all before the next. Otherwise a loader that waits for another load would
// be woken, and might pass that one's failure off as a result.
func end[K comparable, D any](err error, loads ...*Load[K, D]) {
	ours := loads[:0]
	for _, l := range loads {
		if l.move(ended) {
			ours = append(ours, l)
		}
	}
	for _, l := range ours {
		l.conclude(err)
	}
	for _, l := range ours {
		if err != nil {
			l.job.Failed(err)
		}
	}
}

func (l *Load[K, D]) conclude(err error) {
	if l.err = err; err != nil {
		l.group.failures.Add(1)
	}
	l.group.leave(l)
	l.ctx.cancel(err)
	for _, f := range l.flights {
		if f.outcome.CompareAndSwap(pending, failed) {
			l.job.Fail(f, err)
			f.Unlist()
		}
	}
	close(l.done)
}

// Wait returns nil once every flight is finished or failed. It returns an error if
// the context ends first, or belongs to a loader that this load is waiting for.
func (l *Load[K, D]) Wait(ctx context.Context) error {
	if l.concluded() {
		return nil
	}
	g := l.group
	if outer, _ := g.LoadOf(ctx); outer != nil {
		wait := g.block(outer, l)
		if wait == nil {
			return errCycle
		}
		defer g.unblock(outer, wait)
	}

	l.waiters.Add(1)
	if cancelled := ctx.Done(); cancelled == nil {
		<-l.done
	} else {
		select {
		case <-l.done:
		case <-cancelled:
		}
	}
	last := l.waiters.Add(-1) == 0
	if l.concluded() {
		return nil
	}
	if last && !l.background && g.inFlight.Load() > min(maxUnattended, g.capacity.Load()) {
		end(ErrAbandoned, l)
	}
	return ctx.Err()
}

func (l *Load[K, D]) concluded() bool {
	select {
	case <-l.done:
		return true
	default:
		return false
	}
}
