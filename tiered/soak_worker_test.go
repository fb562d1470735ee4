package tiered_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow"
)

// worker calls one instance, and is the only writer of its rows.
type worker struct {
	*soak
	id      int
	random  *rand.Rand
	writes  int
	written map[int]int64
}

func (w *worker) node() *node { return w.nodes[w.id%soakNodes].Load() }

// expect fails the test on any error that the soak did not cause.
func (w *worker) expect(err error) {
	causes := []error{nil, errOrigin, winnow.ErrNotFound, winnow.ErrLoaderPanicked, context.DeadlineExceeded}
	if w.id%soakNodes == soakNodes-1 {
		causes = append(causes, winnow.ErrClosed)
	}
	if !slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(err, cause) }) {
		w.t.Error(err)
	}
}

func (w *worker) call() {
	n, key := w.node(), int(w.calls.Add(1)/30)+w.random.IntN(1+w.random.IntN(300))
	switch how := w.random.IntN(1000); {
	case how < 800:
		w.read(n, key)
	case how < 880:
		w.writeRow()
	case how < 950:
		w.invalidate(&n.keys[key%len(n.keys)], key, func() error { return n.Delete(background, key) })
	case how < 970:
		// Its place among invalidations is not known beforehand, so it passes any check.
		w.invalidate(&n.keys[key%len(n.keys)], key, func() error { return n.Set(background, key, stamped{key, math.MaxInt64}) })
	case how < 999 || w.random.IntN(4) > 0:
		w.invalidate(&n.groups[key/16%len(n.groups)], key/16, func() error { return n.InvalidateTags(background, groupTag(key)) })
	default:
		w.invalidate(&n.cleared, 0, func() error { return n.Clear(background) })
	}
}

func (w *worker) invalidate(note *atomic.Pointer[invalidation], of int, call func() error) {
	stamp := w.clock.Add(1)
	err := call()
	if w.expect(err); err == nil {
		note.Store(&invalidation{of, stamp, time.Now()})
	}
}

// oldestAllowed returns the least stamp that the guarantee lets a read of key
// on n return, if it begins now.
func (w *worker) oldestAllowed(n *node, key int) (stamp int64) {
	for i := range w.nodes {
		other := w.nodes[i].Load()
		consider := func(v *invalidation, of int) {
			if v != nil && v.of == of && (other == n || time.Since(v.confirmed) > soakLag) {
				stamp = max(stamp, v.stamp)
			}
		}
		consider(other.keys[key%len(other.keys)].Load(), key)
		consider(other.groups[key/16%len(other.groups)].Load(), key/16)
		consider(other.cleared.Load(), 0)
	}
	return stamp
}

func (w *worker) read(n *node, key int) {
	oldest, ctx := w.oldestAllowed(n, key), background
	var value stamped
	var err error
	switch how := w.random.IntN(20); {
	case how < 4:
		value, _, err = n.Get(ctx, key)
	case how < 5:
		value, err = n.Refresh(ctx, key, w.loader(n))
	case how < 7:
		var values map[int]stamped
		values, err = n.behind.GetOrLoadAll(ctx, []int{key + 1, key, key + 2}, w.bulkLoader(n))
		value = values[key]
	case how < 8:
		// Any worker's row, so that loads race with the writes.
		_, err = n.GetOrLoad(ctx, rowKey(w.random.IntN(soakWorkers), w.writes/8+w.random.IntN(8)), w.loader(n))
	case how < 9:
		impatient, cancel := context.WithTimeout(ctx, time.Duration(w.random.IntN(2000))*time.Microsecond)
		defer cancel()
		ctx = impatient
		fallthrough
	default:
		value, err = n.through.GetOrLoad(ctx, key, w.loader(n))
	}
	if w.expect(err); value.Stamp == 0 {
		return
	}
	if oldest > 0 {
		w.checked.Add(1)
	}
	if value.Key != key || value.Stamp < oldest {
		w.t.Errorf("worker %d read %+v for key %d, after an invalidation at %d", w.id, value, key, oldest)
	}
}

func rowKey(worker, row int) int { return -1 - worker - row*soakWorkers }

// writeRow writes one of the worker's eight rows, and now and then replaces the oldest.
func (w *worker) writeRow() {
	if w.writes++; w.writes%8 == 0 {
		w.change(w.writes/8-1, 0)
	}
	w.change(w.writes/8+w.random.IntN(8), w.clock.Add(1))
}

// change gives a row a stamp, or deletes it for 0, and reads it back.
func (w *worker) change(row int, stamp int64) {
	key := rowKey(w.id, row)
	for !w.t.Failed() {
		n := w.node()
		set, remove, get := n.through.Set, n.through.Delete, n.through.GetOrLoad
		if row%2 == 0 {
			set, remove, get = n.behind.Set, n.behind.Delete, n.behind.GetOrLoad
		}
		var err error
		if stamp == 0 {
			err = remove(background, key)
		} else {
			err = set(background, key, stamped{key, stamp})
		}
		if w.expect(err); err != nil {
			time.Sleep(time.Millisecond)
			continue
		}
		if w.written[key] = stamp; stamp == 0 {
			delete(w.written, key)
		}
		value, err := get(background, key, w.loader(n))
		answered := err == nil || errors.Is(err, winnow.ErrNotFound) || errors.Is(err, winnow.ErrStale)
		if w.expect(err); answered && value.Stamp != stamp {
			w.t.Errorf("worker %d wrote %d to key %d, and read %+v, %v", w.id, stamp, key, value, err)
		}
		return
	}
}
