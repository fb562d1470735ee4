package notify

import "time"

// admitPatience is the longest that Admit waits. A listener that keeps up makes
// room far sooner, even on a busy machine.
const admitPatience = 100 * time.Millisecond

// Help is the back-pressure on a writer who has added a value: if the backlog is
// full, the writer delivers one notice from it. It cannot deadlock as waiting for
// room could. A listener's own writes are let off, or its calls would nest as deep
// as the backlog is long.
func (d *Dispatcher[T]) Help() {
	if d.full.Load() && !inListener() {
		d.deliverNext()
	}
}

// Admit is the back-pressure on a load that has n values to add, and whose waiters
// must not depend on the listener. It reports whether they may be added. If the
// listener is far behind, it waits briefly for room. Once that has been in vain, it
// refuses at once until there is room.
func (d *Dispatcher[T]) Admit(n int) (admitted bool) {
	if !d.full.Load() {
		return true
	}
	d.await(admitPatience, func() bool {
		if admitted = d.hasRoom(); admitted {
			d.debt += n
		}
		return admitted || d.stalled
	})
	if !admitted {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.stalled = !d.hasRoom()
		d.signal()
	}
	return admitted
}

// The methods from here to work need the lock.

func (d *Dispatcher[T]) hasRoom() bool { return len(d.backlog) < fullBacklog || d.debt < fullBacklog }

func (d *Dispatcher[T]) enqueue(notices []T) {
	d.backlog = append(d.backlog, notices...)
	d.publish()
}

func (d *Dispatcher[T]) dequeue() (notice T, ok bool) {
	if notice, ok = shift(&d.backlog); ok {
		d.taken++
	}
	d.publish()
	return notice, ok
}

func (d *Dispatcher[T]) publish() {
	full := len(d.backlog) >= fullBacklog
	if full != d.full.Load() {
		d.full.Store(full)
		d.debt = 0
	}
	d.stalled = d.stalled && !d.hasRoom()
	d.signal()
}

// hire starts one more worker, if there is work and a place for it.
func (d *Dispatcher[T]) hire() {
	for i := range d.workers {
		if w := &d.workers[i]; !w.hired && len(d.backlog) > 0 {
			w.hired = true
			go d.work(w)
			return
		}
	}
}

func (d *Dispatcher[T]) work(w *worker) {
	defer func() { // also if the listener ends the goroutine
		d.mu.Lock()
		defer d.mu.Unlock()
		*w = worker{}
		d.signal()
		d.hire()
	}()
	for notice, ok := d.assign(w); ok; notice, ok = d.assign(w) {
		d.call(notice)
	}
}

func (d *Dispatcher[T]) assign(w *worker) (notice T, ok bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.debt = max(d.debt-1, 0)
	if notice, ok = d.dequeue(); ok {
		w.call = d.taken
		d.hire() // in case this call blocks
	}
	return notice, ok
}

// deliverNext delivers the oldest notice on this goroutine, if there is one.
func (d *Dispatcher[T]) deliverNext() bool {
	d.mu.Lock()
	notice, ok := d.dequeue()
	d.mu.Unlock()
	if ok {
		d.call(notice)
	}
	return ok
}
