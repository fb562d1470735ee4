package winnow_test

import (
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
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow"
)

// This file checks that once an invalidation returns, no later call sees a value
// whose load began before it.
//
// Each value records when its load began, on a logical clock, and for which
// subjects: its key, its tags, and those of any value that it was made from. Each
// invalidation notes, once it returns, when it began. A reader takes those notes
// before its call, and holds every value that it gets against them.

const (
	historyKeys   = 6 // each from the third up is made from the one two below
	historyGroups = 3
)

// moments has a time for each key, then for each group. Zero is none.
type moments [historyKeys + historyGroups]int64

type history struct {
	t     *testing.T
	cache *intCache
	clock atomic.Int64

	mu          sync.Mutex
	random      *rand.Rand
	loaded      []moments // by value
	invalidated moments
	checked     int
}

func TestNoCallSeesAValueFromBeforeAnInvalidation(t *testing.T) {
	seeds := uint64(40)
	if testing.Short() {
		seeds = 10
	}
	for seed := range seeds {
		inBubble(t, fmt.Sprint("seed ", seed), func(t *testing.T) {
			h := &history{t: t, random: rand.New(rand.NewPCG(seed, 0))}
			h.cache = newCache(t, intOptions{
				MaxEntries: 4 + int(seed%2)*10, MaxLoads: int(seed % 3), LoadTimeout: 20 * time.Millisecond,
				TTR: 4 * time.Millisecond, TTL: 10 * time.Millisecond, StaleIfError: time.Second,
				EarlyRefresh: float64(seed % 4), Logger: slog.New(slog.DiscardHandler),
			})
			inParallel(8, func(int) {
				for i := 0; i < 200 && !t.Failed(); i++ {
					h.step()
					h.pause()
				}
			})
			time.Sleep(time.Second)
			synctest.Wait()
			assert.Greater(t, h.checked, 500)
			assert.Zero(t, h.cache.Stats().LoadsInFlight)
		})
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
