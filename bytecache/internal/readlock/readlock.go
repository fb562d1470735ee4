// Package readlock provides a lock whose readers do not write to a common cache line.
// Those of a [sync.RWMutex] do, which makes two readers slower than one.
//
// The price is paid by the writer, who looks at every stripe of readers, and waits for
// them by yielding. So it suits reads that are short and never block.
package readlock

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/winnow/winnow/internal/cpu/percpu"
)

const (
	stripes = 8
	spins   = 1000 // about as long as a reader takes to copy a few KiB
)

// Lock has three modes. Any number of goroutines may be reading. One may hold the lock
// aside, which shuts out writers and no reader. Or one may be writing, alone.
//
// The zero value is unlocked.
type Lock struct {
	readers [stripes]Reading
	writing atomic.Bool
	_       [60]byte
	mu      sync.Mutex
}

// Reading is a stripe of readers.
type Reading struct {
	count atomic.Int32
	_     [60]byte // after the count, so that the last stripe's is a line away from Lock.writing
}

// Read locks for reading, until [Reading.Done].
func (l *Lock) Read() *Reading {
	r := &l.readers[percpu.Pin()%stripes]
	percpu.Unpin()
	// A reader counts itself before it looks for a writer, and a writer shows itself
	// before it looks for readers, so at least one sees the other.
	if r.count.Add(1); l.writing.Load() {
		l.readAfterWriter(r)
	}
	return r
}

func (l *Lock) readAfterWriter(r *Reading) {
	r.Done()
	l.mu.Lock()
	defer l.mu.Unlock()
	r.count.Add(1)
}

// Done ends a read.
func (r *Reading) Done() { r.count.Add(-1) }

// Lock locks for writing.
func (l *Lock) Lock() {
	l.mu.Lock()
	l.writing.Store(true)
	for i := range l.readers {
		for tries := 0; l.readers[i].count.Load() != 0; tries++ {
			if tries >= spins {
				runtime.Gosched()
			}
		}
	}
}

// Unlock ends a write.
func (l *Lock) Unlock() {
	l.writing.Store(false)
	l.mu.Unlock()
}

// TryAside calls f with writers shut out, unless it would have to wait for that.
func (l *Lock) TryAside(f func()) {
	if l.mu.TryLock() {
		defer l.mu.Unlock()
		f()
	}
}
