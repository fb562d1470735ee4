// Package flight shares loads among their callers. It knows keys and nothing of
// what they stand for: its owner says how to fetch and store, in a [Job].
//
// A load is one call to a loader, and a flight is one key of it. A caller joins its
// key's flight or adds one to a load of its own, starts that, and waits. The loader
// always runs on a goroutine of its own, so a timeout, Close or the caller's context
// frees a caller whatever the loader does.
//
// A flight is listed for as long as new callers may join it. The owner calls Add,
// Find and Unlist under its own lock for the key, which makes "neither cached nor
// being loaded" and "stored and no longer being loaded" single steps. A write to the
// key unlists its flight, whose result then goes only to those already waiting.
package flight

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/clock"
)

const (
	defaultTimeout = time.Minute
	// A load that nobody waits for is still worth storing, or callers that are less
	// patient than the origin would never fill the cache. But loads must not outgrow
	// the cache, so past this many it is cancelled.
	maxUnattended = 1024
)

var (
	// ErrAbandoned is the error of a load that was ended while nobody waited for it.
	// One who joined it just then should load again.
	ErrAbandoned = errors.New("winnow: every caller gave up on the load")
	// ErrTimeout ends a load that took too long.
	ErrTimeout = fmt.Errorf("winnow: the load took longer than LoadTimeout: %w", context.DeadlineExceeded)

	errCycle    = errors.New("winnow: a loader asked for a key that is waiting for that loader")
	errReturned = fmt.Errorf("winnow: the loader has returned: %w", context.Canceled)
)

// Config describes a group. Its functions must not refer to the owner, which the
// timer would then keep from being collected.
type Config struct {
	Time     *clock.Timeline
	Timeout  time.Duration // from a load's start, its wait for a turn included; zero means a minute
	MaxLoads int           // loaders that run at once; zero means no limit
	// Panicked makes the error of a job that panicked. For [runtime.Goexit], the
	// value is nil.
	Panicked func(value any, stack []byte) error
}

// Group is the loads of one cache. D is what the owner keeps with each flight. It
// is safe for concurrent use, and has no goroutine or timer until it is used.
type Group[K comparable, D any] struct {
	config   Config
	shards   atomic.Pointer[shards[K, D]]
	key      *contextKey
	capacity atomic.Int64
	_        [64]byte
	inFlight atomic.Int64
	failures atomic.Uint64

	// mu guards the rest, and each load's place among the others. No job is called under it.
	mu sync.Mutex
	// All loads have the same timeout, so the oldest is always the next to reach it,
	// and one timer serves. It is left set when a load ends.
	started queue[*Load[K, D]]
	timer   clock.Timer
	armed   bool
	closed  error
	turns   turns[K, D]
}

// NewGroup returns a group with no loads.
func NewGroup[K comparable, D any](config Config) *Group[K, D] {
	config.Timeout = cmp.Or(config.Timeout, defaultTimeout)
	g := &Group[K, D]{config: config, key: new(contextKey)}
	g.turns.free = config.MaxLoads
	g.capacity.Store(maxUnattended)
	return g
}

// SetCapacity says how many entries the cache holds, which the number of loads is
// kept in proportion to.
func (g *Group[K, D]) SetCapacity(entries int64) { g.capacity.Store(entries) }

// Crowded reports whether there are too many loads to start one in the background.
// Those can outlive their entries, so a hung origin would pile them up.
func (g *Group[K, D]) Crowded() bool {
	return g.inFlight.Load() > max(maxUnattended, g.capacity.Load())
}

// InFlight returns the number of loads that have started and not ended.
func (g *Group[K, D]) InFlight() int { return int(g.inFlight.Load()) }

// Failures returns the number of loads that have ended with an error.
func (g *Group[K, D]) Failures() uint64 { return g.failures.Load() }

// Close ends every load with the error, and each later one as it starts.
func (g *Group[K, D]) Close(err error) {
	var loads []*Load[K, D]
	g.mu.Lock()
	g.closed = err
	for n := g.started.first; n != nil; n = n.next {
		loads = append(loads, n.value)
	}
	if g.timer != nil {
		g.timer.Stop()
	}
	g.mu.Unlock()
	end(err, loads...)
}

// enter takes a load in, and asks for its turn if it needs one, unless the group is closed.
func (g *Group[K, D]) enter(l *Load[K, D]) error {
	g.inFlight.Add(1)
	g.mu.Lock()
	defer g.mu.Unlock()
	if l.move(queued); g.closed != nil {
		return g.closed
	}
	g.started.push(&l.byAge, l)
	if !g.armed && g.config.Timeout != clock.Forever {
		g.arm(g.config.Timeout)
	}
	if g.config.MaxLoads > 0 {
		g.turns.request(l)
	}
	return nil
}

func (g *Group[K, D]) leave(l *Load[K, D]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	l.byAge.remove()
	l.seat.withdraw()
	g.inFlight.Add(-1)
}

// arm needs the lock.
func (g *Group[K, D]) arm(d time.Duration) {
	if g.armed = true; g.timer == nil {
		g.timer = g.config.Time.StoppedTimer(func() { end(ErrTimeout, g.overdue(g.config.Time.Date())...) })
	}
	g.timer.Reset(d)
}

// overdue returns the loads that are past the timeout, and sets the timer for the next.
func (g *Group[K, D]) overdue(now time.Time) (loads []*Load[K, D]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.armed = false
	for n := g.started.first; n != nil && g.closed == nil; n = n.next {
		// A Clock may have been set back.
		if age := now.Sub(n.value.began).Abs(); age < g.config.Timeout {
			g.arm(g.config.Timeout - age)
			break
		}
		if n.value.inBackgroundWait() {
			n.value.dropped = true
		}
		loads = append(loads, n.value)
	}
	return loads
}
