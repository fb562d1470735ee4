// Package curve estimates the hit ratio that a running cache would have at other
// limits.
//
// A cache that serves a random share of the keys, with that share of the room,
// misses about that share as often (Waldspurger et al., "Cache Modeling and
// Optimization using Miniature Simulations", USENIX ATC 2017). So five small
// copies of the real policy follow one sample of the keys.
//
// A copy that misses where the cache hit stores the key only if the service would
// have, which package fills decides.
//
// The copies count only misses. Their hits would mislead, since a few keys get
// most of them and may or may not be in the sample. The cache's own totals give
// the number of reads, and its own misses anchor the curve: the copy at the
// present limit shows how far off the sample is.
package curve

import (
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/internal/observe/ring"
)

// scales are the limits that are estimated, as multiples of the present one.
var scales = [...]float64{0.25, 0.5, 1, 2, 4}

const (
	present = 2 // the index of scale 1
	backlog = 256
)

// Op is what happened to a key in the cache.
type Op uint8

// The operations.
const (
	Hit Op = iota
	Miss
	Write
	Delete
)

// Event is one use of a key. Cost, Price and Deadline are those of the entry that
// was hit or written.
type Event struct {
	Hash uint32
	Op   Op
	// Loading marks a read by a call that loads what it misses.
	Loading bool
	Cost    int64
	Price   int64
	// Now is needed if there is a deadline, or the estimator is Timed.
	Now, Deadline time.Duration
}

// Never is the deadline of an entry that does not expire.
const Never time.Duration = math.MaxInt64

// Config describes the cache.
type Config struct {
	Limit   int64
	ByCost  bool // the limit is on costs, so the number of entries is not known
	Sliding bool // reads move deadlines
	LRU     bool // the policy is plain LRU
	// Resampled, if set, is called whenever Highest may have changed.
	Resampled func()
}

// Totals are the cache's own counts of reads.
type Totals struct{ Hits, Misses uint64 }

// Point is the hit ratio, from 0 to 1, at a limit.
type Point struct {
	Limit    int64
	HitRatio float64
}

// Estimator follows a cache. It is safe for concurrent use.
type Estimator struct {
	filter
	waiting *ring.Ring[Event]

	mu    sync.Mutex
	model model
	start Totals
}

// New returns an estimator for an empty cache.
func New(config Config) *Estimator {
	e := &Estimator{waiting: ring.New[Event](backlog)}
	e.model.init(config, &e.filter)
	return e
}

// Observe takes an event of a key that is sampled. It never waits: it leaves the
// event to whoever is at work on the copies, or drops it if too many are left.
func (e *Estimator) Observe(event Event) {
	if !e.mu.TryLock() {
		e.waiting.Push(event)
		return
	}
	e.waiting.Drain(e.model.apply)
	e.model.apply(event)
	e.mu.Unlock()
}

// lock also catches up with the events that were left.
func (e *Estimator) lock() {
	e.mu.Lock()
	e.waiting.Drain(e.model.apply)
}

// Clear empties the copies, as the cache has been.
func (e *Estimator) Clear() {
	e.lock()
	defer e.mu.Unlock()
	e.model.forgetFrom(0)
}

// Resize follows the cache to a new limit. The copies stay warm, and counting
// starts afresh from the given totals.
func (e *Estimator) Resize(limit int64, now Totals) {
	e.lock()
	defer e.mu.Unlock()
	if limit != e.model.Limit {
		e.model.resize(limit)
		e.start = now
	}
}

// Points returns the curve in rising order of limit. Its middle point is measured.
func (e *Estimator) Points(now Totals) []Point {
	e.lock()
	defer e.mu.Unlock()
	// The totals were read before the lock was taken, so a Resize may be later.
	misses := float64(max(now.Misses, e.start.Misses) - e.start.Misses)
	reads := float64(max(now.Hits, e.start.Hits)-e.start.Hits) + misses
	points := make([]Point, len(scales))
	for i, scale := range scales {
		points[i].Limit = scaled(e.model.Limit, scale)
		if reads > 0 {
			estimate := anchor(e.model.misses[i], e.model.misses[present], misses)
			points[i].HitRatio = min(max(1-estimate/reads, 0), 1)
		}
	}
	return points
}

// anchor corrects a copy's misses by how the one at the present limit compares
// with the cache. Chance in the sample scales all copies alike. A gap too wide
// for chance is from misses that no limit would change, such as invalidations.
// Few misses at the present limit say little of many at a smaller one, so the
// correction is at most what it is there.
func anchor(simulated, control, measured float64) float64 {
	const widestChance = 1.25
	if control == 0 {
		return measured + simulated
	}
	more, chance := simulated-control, min(measured/control, widestChance)
	return measured + more + (chance-1)*min(more, control)
}

func scaled(limit int64, factor float64) int64 {
	if factor == 1 {
		return limit
	}
	return int64(min(max(math.Round(float64(limit)*factor), 1), 1<<62))
}

// filter tells, with no lock, which events the copies need.
type filter struct {
	highest atomic.Uint32 // the highest hash in the sample
	timed   atomic.Bool
	// A key whose cell holds its mark is in every copy, and has been hit in the
	// present epoch of each, so a further hit would change nothing.
	generation atomic.Uint32
	cells      [filterCells]atomic.Uint32
}

const filterCells = 4096

// Highest returns the highest hash in the sample.
func (f *filter) Highest() uint32 { return f.highest.Load() }

// Samples reports whether the key is in the sample.
func (f *filter) Samples(hash uint32) bool { return hash <= f.highest.Load() }

// Timed reports whether any event has had a deadline. Until then, the others can
// save a look at the clock.
func (f *filter) Timed() bool { return f.timed.Load() }

// NeedsHit reports whether a hit on the key must be observed.
func (f *filter) NeedsHit(hash uint32) bool {
	return f.Samples(hash) && f.cells[hash%filterCells].Load() != hash^f.generation.Load()
}

func (f *filter) settle(hash uint32) { f.cells[hash%filterCells].Store(hash ^ f.generation.Load()) }

// unsettle leaves a mark that no key of this cell has, as the low bits of a
// generation are zero.
func (f *filter) unsettle(hash uint32) { f.cells[hash%filterCells].Store(^hash) }

func (f *filter) unsettleAll() { f.generation.Add(0x9e377 * filterCells) }
