package notify

import (
	"runtime"
	"slices"
	"time"
)

// patience is how long Flush and Close wait for calls on other goroutines. It is
// bounded because such a call may itself be waiting for whoever closes the cache.
const patience = time.Second

// Flush delivers what has been posted so far, and waits for the workers' part of
// it. Within a listener it does nothing.
func (d *Dispatcher[T]) Flush() {
	d.mu.Lock()
	left, idle := len(d.backlog), d.workers == [maxWorkers]worker{}
	last := d.taken + uint64(left)
	d.mu.Unlock()
	if idle && left == 0 || inListener() {
		return
	}
	for left > 0 && d.deliverNext() {
		left--
	}
	d.await(patience, func() bool {
		return !slices.ContainsFunc(d.workers[:], func(w worker) bool { return w.call != 0 && w.call <= last })
	})
}

// Close delivers every notice that has been expected, whoever it was left to, and
// waits for the calls that are under way. Within a listener it waits only for them to
// begin, since one of them is its own. Notices that are expected later are still delivered.
func (d *Dispatcher[T]) Close() {
	d.closing.Store(true)
	within := inListener()
	for more := true; more; {
		d.await(patience, func() bool {
			for _, batch := range d.batches {
				d.backlog, *batch = append(d.backlog, *batch...), nil
			}
			more = len(d.backlog) > 0
			owed := d.owed.Load()
			return more || owed == 0 || within && owed%calling == 0
		})
		for d.deliverNext() {
		}
	}
}

// await returns once done holds, or the limit has passed. It calls done under the lock.
func (d *Dispatcher[T]) await(limit time.Duration, done func() bool) {
	changed := d.unless(done)
	if changed == nil {
		return
	}
	timer := time.NewTimer(limit)
	defer timer.Stop()
	for ; changed != nil; changed = d.unless(done) {
		select {
		case <-changed:
		case <-timer.C:
			d.unless(done)
			return
		}
	}
}

// unless returns nil if done holds, and otherwise a channel that the next signal closes.
func (d *Dispatcher[T]) unless(done func() bool) <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	if done() {
		return nil
	}
	if d.changed == nil {
		d.changed = make(chan struct{})
	}
	return d.changed
}

// signal needs the lock.
func (d *Dispatcher[T]) signal() {
	if d.changed != nil {
		close(d.changed)
		d.changed = nil
	}
}

// A listener is given no context, so its stack is all that tells its calls to the
// cache from anyone else's. Every listener is called through asListener, and
// inListener looks for that frame. Only slow paths ask.

//go:noinline
func asListener(call func()) { call() }

// listenerFrame is the address to which asListener's call returns.
var listenerFrame = func() uintptr {
	var frame [1]uintptr
	asListener(func() { runtime.Callers(2, frame[:]) })
	return frame[0]
}()

// inListener reports whether this goroutine is within the listener of any cache.
func inListener() bool {
	for frames := make([]uintptr, 64); ; frames = make([]uintptr, 4*len(frames)) {
		n := runtime.Callers(2, frames)
		if found := slices.Contains(frames[:n], listenerFrame); found || n < len(frames) {
			return found
		}
	}
}
