package winnow

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"
)

const defaultLoadTimeout = time.Minute

var errLoadTimeout = fmt.Errorf("winnow: the load took longer than LoadTimeout: %w", context.DeadlineExceeded)

// roster lists the loads that have started, superseded ones too, so as to end
// them at the timeout or at Close.
//
// They all have the same timeout, so the oldest is always the next to reach it,
// and one timer serves. That timer is left set when a load lands, and reaches
// the cache only through loads that are listed.
type roster[K comparable, V any] struct {
	time    *timeline
	timeout time.Duration

	mu             sync.Mutex
	oldest, newest *load[K, V]
	timer          Timer
	armed, closed  bool
}

func newRoster[K comparable, V any](t *timeline, timeout time.Duration) *roster[K, V] {
	r := &roster[K, V]{time: t, timeout: cmp.Or(timeout, defaultLoadTimeout)}
	r.timer = t.stoppedTimer(r.onTimer)
	return r
}

// add fails once the cache is closed.
func (r *roster[K, V]) add(l *load[K, V]) bool {
	if r.timeout != Forever {
		l.began = r.time.date()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return false
	}
	if l.older = r.newest; l.older != nil {
		l.older.newer = l
	} else {
		r.oldest = l
	}
	r.newest = l
	if !r.armed && r.timeout != Forever {
		r.armed = true
		r.timer.Reset(r.timeout)
	}
	return true
}

func (r *roster[K, V]) remove(l *load[K, V]) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if l.older != nil {
		l.older.newer = l.newer
	} else if r.oldest == l {
		r.oldest = l.newer
	}
	if l.newer != nil {
		l.newer.older = l.older
	} else if r.newest == l {
		r.newest = l.older
	}
	l.older, l.newer = nil, nil
}

func (r *roster[K, V]) onTimer() { abortAll(r.overdue(r.time.date()), errLoadTimeout) }

// overdue returns the loads that are past the timeout, and sets the timer for the
// next one.
func (r *roster[K, V]) overdue(now time.Time) (loads []*load[K, V]) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.armed = false
	for l := r.oldest; l != nil && !r.closed; l = l.newer {
		// A Clock may have been set back.
		if age := now.Sub(l.began).Abs(); age < r.timeout {
			r.armed = true
			r.timer.Reset(r.timeout - age)
			break
		}
		loads = append(loads, l)
	}
	return loads
}

// close ends every load, and lets no more start.
func (r *roster[K, V]) close() {
	var loads []*load[K, V]
	r.mu.Lock()
	r.closed = true
	for l := r.oldest; l != nil; l = l.newer {
		loads = append(loads, l)
	}
	r.mu.Unlock()
	r.timer.Stop()
	abortAll(loads, ErrClosed)
}

// abortAll ends all the loads before it lands any. Otherwise, one that waits for
// another would be woken, and might pass that one's failure off as a result. And
// it settles all before it announces any, or the listener or the logger could
// join a load that only its own goroutine will land.
func abortAll[K comparable, V any](loads []*load[K, V], failure error) {
	loads = slices.DeleteFunc(loads, func(l *load[K, V]) bool { return !l.end(false, failure) })
	changes := make([][]change[K, V], len(loads))
	for i, l := range loads {
		changes[i] = l.settle(nil)
	}
	for i, l := range loads {
		l.announce(changes[i])
	}
}
