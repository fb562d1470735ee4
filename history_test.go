package winnow_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow"
)

// This file runs seeded histories of every kind of call, beside each kind of listener.
// It checks that once an invalidation returns, no later call sees a value whose load
// began before it. It also checks the limit, that each value is reported once and not
// while it is held, that no report begins after Close, the goroutines and the heap.
//
// Each value records when its load began, on a logical clock, and for which
// subjects: its key, its tags, and those of any value that it was made from. Each
// invalidation notes, once it returns, when it began. A reader takes those notes
// before its call, and holds every value that it gets against them.

const (
	historyKeys   = 6 // each from the third up is made from the one two below
	historyGroups = 3
	// Fillers are negative keys, each written once with itself as its value. They come
	// in bursts, to press on the limit and on the listener.
	fillerBurst, mostFillers = 150, 1 << 16

	historyWorkers, historySteps = 8, 200
)

// moments has a time for each key, then for each group. Zero is none.
type moments [historyKeys + historyGroups]int64

type history struct {
	t     *testing.T
	cache *intCache
	clock atomic.Int64

	fillers, saving atomic.Int64
	closed          atomic.Bool

	mu          sync.Mutex
	random      *rand.Rand
	loaded      []moments // by value
	invalidated moments
	checked     int
	ledger      map[int]*account // by value, fillers aside
	filled      [mostFillers]account
}

// account is what is known of one value.
type account struct {
	owed    bool // it has been seen in the cache, or held
	reports uint8
	holds   int8
}

// historyListeners are what a listener does besides keeping the ledger.
var historyListeners = []struct {
	name string
	act  func(h *history, key int)
}{
	{"none", nil},
	{"quick", func(*history, int) {}},
	{"slow", func(*history, int) { time.Sleep(time.Millisecond) }},
	{"blocking", func(h *history, _ int) {
		if h.draw(300) == 0 {
			time.Sleep(3 * time.Second)
		}
	}},
	{"writing", func(h *history, key int) {
		switch n := h.draw(20); {
		case n == 0:
			h.setFiller()
		case n == 1:
			h.invalidate(n, n+1, func() { h.cache.Delete(n) })
		case n == 2 && key >= 0:
			_, _ = h.cache.GetOrLoad(context.Background(), key, h.load)
		}
	}},
}

func TestHistories(t *testing.T) {
	for seed := range uint64(scaled(50)) {
		listener := historyListeners[seed%5]
		inBubble(t, fmt.Sprintf("seed %d, listener %s", seed, listener.name), func(t *testing.T) {
			h := &history{t: t, random: rand.New(rand.NewPCG(seed, 0)), ledger: map[int]*account{}}
			limit, heap, goroutines := 4+int(seed%2)*10, liveHeap(), runtime.NumGoroutine()
			options := intOptions{
				MaxEntries: limit, MaxLoads: int(seed % 3), LoadTimeout: 20 * time.Millisecond,
				TTR: 4 * time.Millisecond, TTL: 10 * time.Millisecond, StaleIfError: time.Second,
				EarlyRefresh: float64(seed % 4), Logger: slog.New(slog.DiscardHandler),
			}
			if listener.act != nil {
				options.OnRemoval = func(key, value int, _ winnow.Cause) {
					h.heard(key, value)
					listener.act(h, key)
				}
			}
			h.cache = newCache(t, options)

			inParallel(historyWorkers, func(worker int) {
				for i := 0; i < historySteps && !t.Failed(); i++ {
					h.step()
					h.pause()
					assert.LessOrEqual(t, runtime.NumGoroutine()-goroutines, 100, "goroutines")
					if worker == 0 && i == historySteps*9/10 {
						assert.Less(t, liveHeap()-heap, int64(1<<20), "bytes gained")
						assert.NoError(t, h.cache.Close())
						h.closed.Store(true)
					}
				}
			})
			time.Sleep(time.Hour)
			assert.Greater(t, h.checked, 300)
			assert.Zero(t, h.cache.Stats().LoadsInFlight)
			if listener.act != nil {
				h.checkLedger()
			}
		})
	}
}

// note changes a value's account.
func (h *history) note(value int, change func(*account)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if value < 0 {
		change(&h.filled[-value])
		return
	}
	if h.ledger[value] == nil {
		h.ledger[value] = new(account)
	}
	change(h.ledger[value])
}

func (h *history) heard(key, value int) {
	// Only what is held may be reported late, and a filler is held only while it is saved.
	assert.False(h.t, key < 0 && h.closed.Load() && h.saving.Load() == 0, "a report began after Close")
	h.note(value, func(a *account) {
		a.reports++
		assert.True(h.t, a.reports == 1 && a.holds == 0, "value %d: %+v", value, *a)
	})
}

func (h *history) checkLedger() {
	for value := -int(h.fillers.Load()); value < len(h.loaded); value++ {
		h.note(value, func(a *account) { assert.False(h.t, a.owed && a.reports == 0, "value %d was never reported", value) })
	}
}

func (h *history) setFiller() {
	key := -int(h.fillers.Add(1))
	if h.cache.Set(key, key) == nil {
		h.note(key, func(a *account) { a.owed = true })
	}
}

func (h *history) warmFillers(ctx context.Context) {
	keys, last := make([]int, fillerBurst), int(h.fillers.Add(fillerBurst))
	values := map[int]int{}
	for i := range keys {
		keys[i], values[i-last] = i-last, i-last
	}
	_ = h.cache.Warm(ctx, keys, func(context.Context, []int) (map[int]int, error) { return values, nil }, 0)
	entries := h.cache.Innards().Entries
	assert.LessOrEqual(h.t, entries, int(h.cache.Stats().Limit)+mostExcess+2*historyWorkers)
}

func (h *history) hold(ctx context.Context, key int, before moments) {
	value, release, err := h.cache.HoldOrLoad(ctx, key, h.load)
	defer release()
	if err != nil {
		return
	}
	h.check("HoldOrLoad", value, before)
	h.note(value, func(a *account) {
		a.owed, a.holds = true, a.holds+1
		assert.Zero(h.t, a.reports, "value %d was reported before it was held", value)
	})
	h.pause()
	h.note(value, func(a *account) { a.holds-- })
}

func (h *history) save(before moments) {
	var file bytes.Buffer
	h.saving.Add(1)
	err := h.cache.Save(&file)
	if h.saving.Add(-1); errors.Is(err, winnow.ErrClosed) {
		return
	}
	restored, err := winnow.New(intOptions{Unbounded: true})
	assert.NoError(h.t, errors.Join(err, restored.Load(&file)))
	defer restored.Close()
	for key, value := range restored.All() {
		if h.note(value, func(a *account) { a.owed = true }); key >= 0 {
			h.check("Save", value, before)
		}
	}
}

func (h *history) draw(n int) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.random.IntN(n)
}

// pause takes whole milliseconds, so that goroutines wake together and really race.
func (h *history) pause() {
	runtime.Gosched()
	time.Sleep(time.Duration(h.draw(3)) * time.Millisecond)
}

func (h *history) step() {
	c, key, group := h.cache, h.draw(historyKeys), h.draw(historyGroups)
	ctx, cancel := context.WithTimeout(h.t.Context(), time.Duration(1+h.draw(20))*time.Millisecond)
	defer cancel()
	h.mu.Lock()
	before := h.invalidated
	h.mu.Unlock()

	switch n := h.draw(100); {
	case n < 5:
		h.invalidate(key, key+1, func() { c.Delete(key) })
	case n < 10:
		h.invalidate(historyKeys+group, historyKeys+group+1, func() { c.InvalidateTags(groupTag(group)) })
	case n < 13:
		h.invalidate(key, key+1, func() { c.DeleteFunc(func(k, _ int) bool { return k == key }) })
	case n < 14:
		h.invalidate(0, len(before), c.Clear)
	case n < 25:
		if value, ok := c.Get(key); ok {
			h.check("Get", value, before)
			h.note(value, func(a *account) { a.owed = true })
		}
	case n < 30:
		if value, err := c.Refresh(ctx, key, h.load); err == nil {
			h.check("Refresh", value, before)
		}
	case n < 45:
		values, _ := c.GetOrLoadAll(ctx, []int{key, h.draw(historyKeys), h.draw(historyKeys)}, h.loadAll)
		for _, value := range values {
			h.check("GetOrLoadAll", value, before)
		}
	case n < 53:
		h.hold(ctx, key, before)
	case n < 55:
		h.save(before)
	case n < 56:
		h.warmFillers(ctx)
	case n < 58:
		h.setFiller()
	default:
		if value, err := c.GetOrLoad(ctx, key, h.load); err == nil || errors.Is(err, winnow.ErrStale) {
			h.check("GetOrLoad", value, before)
		}
	}
}

func groupTag(group int) string { return "group:" + strconv.Itoa(group) }

func (h *history) invalidate(from, to int, call func()) {
	began := h.clock.Add(1)
	call()
	h.mu.Lock()
	defer h.mu.Unlock()
	for subject := from; subject < to; subject++ {
		h.invalidated[subject] = max(h.invalidated[subject], began)
	}
}

func (h *history) check(call string, value int, invalidated moments) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.checked++
	for subject, began := range h.loaded[value] {
		if began != 0 && began < invalidated[subject] {
			h.t.Errorf("%s returned a value that read subject %d at %d, which was invalidated at %d", call, subject, began, invalidated[subject])
		}
	}
}

func (h *history) loadAll(ctx context.Context, keys []int) (map[int]int, error) {
	values := make(map[int]int)
	for _, key := range keys {
		value, err := h.load(ctx, key)
		if err != nil {
			return values, err
		}
		values[key] = value
	}
	return values, nil
}

func (h *history) load(ctx context.Context, key int) (int, error) {
	switch h.draw(12) {
	case 0:
		if h.cache.Unchanged(ctx, key) {
			h.pause()
			return 0, nil
		}
	case 1:
		h.cache.DoNotStore(ctx, key)
	}
	var made moments
	group, began := h.draw(historyGroups), h.clock.Add(1)
	made[key], made[historyKeys+group] = began, began
	options := linking(groupTag(group), "key:"+strconv.Itoa(key))
	h.pause()

	var source moments
	if key >= 2 {
		value, err := h.cache.GetOrLoad(ctx, key-2, h.load)
		if err != nil && !errors.Is(err, winnow.ErrStale) {
			return 0, err
		}
		options.Tags = append(options.Tags, "key:"+strconv.Itoa(key-2))
		h.mu.Lock()
		source = h.loaded[value]
		h.mu.Unlock()
		h.pause()
	}
	if h.draw(8) == 0 {
		return 0, errOriginDown
	}
	for subject, began := range source {
		if began != 0 && (made[subject] == 0 || began < made[subject]) {
			made[subject] = began
		}
	}
	h.cache.Describe(ctx, key, options)

	h.mu.Lock()
	defer h.mu.Unlock()
	h.loaded = append(h.loaded, made)
	return len(h.loaded) - 1, nil
}
