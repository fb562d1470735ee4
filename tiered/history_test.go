package tiered_test

// Three instances read and invalidate a few keys at random, over an unreliable
// network, while faults_test.go does one thing after another to Redis. A value is
// the version that its row had when its load began, so every read can be checked
// against the guarantee.
//
// Loads are nested. Each row has a page in the same cache, which is built from the
// row, and a site in a second cache, which is built from the page.

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow"
)

var historySeed = flag.Uint64("history.seed", 1, "the seed of the history tests")

const (
	historyRows   = 24
	historyGroups = 4
	historyLag    = 200 * time.Millisecond
)

type history struct {
	t       *testing.T
	fleet   []instance
	sites   []*cache
	workers sync.WaitGroup
	done    atomic.Bool
	dying   atomic.Bool // loaders on the first instance panic, and their leases stay

	reads, sharedReads, sharedNested, invalidations, stale atomic.Int64

	mu        sync.Mutex
	random    *rand.Rand
	rows      [historyRows]int
	confirmed [historyRows][]confirmation
}

// confirmation is an invalidation that returned nil.
type confirmation struct {
	version  int
	instance int
	at       time.Time
}

// fromRedis marks, through OnLookup, a call that itself read its value from Redis.
type fromRedis struct{}

func startHistory(t *testing.T, partitions int, connect func() redis.UniversalClient) *history {
	t.Logf("-history.seed %d", *historySeed)
	h := &history{t: t, random: rand.New(rand.NewPCG(*historySeed, 0))}
	for range 3 {
		client := connect()
		o := options{
			Partitions: partitions, MaxEntries: historyRows * 3 / 2, MaxLoads: 4,
			MaxLag: historyLag, Timeout: time.Second, LeaseTTL: 100 * time.Millisecond,
			TTL: time.Second, TTR: 400 * time.Millisecond, StaleIfError: time.Minute,
			OnLookup: func(ctx context.Context, layer string, hit bool) {
				if mark, ok := ctx.Value(fromRedis{}).(*atomic.Bool); ok && layer == "redis" && hit {
					mark.Store(true)
				}
			},
		}
		h.fleet = append(h.fleet, joinWith(t, client, o))
		o.Namespace = "sites"
		h.sites = append(h.sites, newCache(t, client, o))
	}
	t.Cleanup(h.stop)
	for i, in := range h.fleet {
		for _, s := range []script{readScript, fillScript, invalidateScript, syncScript} {
			in.intercept(s, h.unreliable(i))
		}
		in.splitInvalidations(func() { h.dawdle(20 * time.Millisecond) })
		for range 2 {
			h.repeat(2*time.Millisecond, func() { h.read(i) })
			h.repeat(2*time.Millisecond, func() { h.readNested(i) })
		}
		h.repeat(30*time.Millisecond, func() { h.write(i) })
	}
	return h
}

func (h *history) stop() {
	h.done.Store(true)
	for _, in := range h.fleet {
		in.openAll()
	}
	h.workers.Wait()
}

func (h *history) repeat(pause time.Duration, step func()) {
	h.workers.Go(func() {
		for !h.done.Load() {
			step()
			h.dawdle(pause)
		}
	})
}

func (h *history) pick(n int) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.random.IntN(n)
}

func (h *history) dawdle(longest time.Duration) { time.Sleep(time.Duration(h.pick(int(longest)))) }

// unreliable delays calls and replies, loses replies, and sends late copies.
func (h *history) unreliable(i int) interceptor {
	return func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		if i == 0 && h.dying.Load() && scriptOf(cmd) == fillScript {
			return io.EOF
		}
		if h.pick(8) == 0 {
			h.dawdle(5 * time.Millisecond)
		}
		err := send(ctx, cmd)
		switch n := h.pick(64); {
		case n < 8:
			h.dawdle(5 * time.Millisecond)
		case n == 8:
			return io.ErrUnexpectedEOF
		case n < 12:
			late := redis.NewCmd(background, slices.Clone(cmd.Args())...)
			time.AfterFunc(time.Duration(h.pick(20))*time.Millisecond, func() { _ = send(background, late) })
		}
		return err
	}
}

func groupOf(row int) string { return fmt.Sprint("group ", row%historyGroups) }

// loadRows names its tags only as it returns.
func (h *history) loadRows(i int) winnow.BulkLoader[string, string] {
	return func(ctx context.Context, keys []string) (map[string]string, error) {
		h.mu.Lock()
		rows := h.rows
		h.mu.Unlock()
		h.dawdle(10 * time.Millisecond)
		if i == 0 && h.dying.Load() {
			panic("the instance dies")
		}
		if h.pick(16) == 0 {
			return nil, errOrigin
		}
		values := make(map[string]string)
		for _, key := range keys {
			row, _ := strconv.Atoi(key)
			values[key] = strconv.Itoa(rows[row])
			ttl := time.Duration(h.pick(2)) * 20 * time.Millisecond // so that some go stale
			h.fleet[i].Describe(ctx, key, winnow.EntryOptions{TTL: ttl, Tags: []string{groupOf(row)}})
		}
		return values, nil
	}
}

func (h *history) loadRow(i int) loader {
	return func(ctx context.Context, key string) (string, error) {
		values, err := h.loadRows(i)(ctx, []string{key})
		return values[key], err
	}
}

func pageOf(key string) string { return "page " + key }

// building returns the loader of a value that is a copy of another.
func (h *history) building(in *cache, row int, from *cache, key string, load loader) loader {
	return func(ctx context.Context, own string) (string, error) {
		in.Describe(ctx, own, winnow.EntryOptions{Tags: []string{groupOf(row)}})
		ctx = context.WithValue(ctx, fromRedis{}, nil)
		if h.pick(4) == 0 {
			if value, ok, _ := from.Get(ctx, key); ok {
				return value, nil
			}
		}
		value, err := from.GetOrLoad(ctx, key, load)
		if errors.Is(err, winnow.ErrStale) {
			return value, nil
		}
		return value, err
	}
}

func (h *history) readNested(i int) {
	row, shared, began := h.pick(historyRows), new(atomic.Bool), time.Now()
	in, key := h.fleet[i].cache, strconv.Itoa(row)
	from, name, load := in, pageOf(key), h.building(in, row, in, key, h.loadRow(i))
	if h.pick(2) == 0 {
		from, name, load = h.sites[i], key, h.building(h.sites[i], row, in, name, load)
	}
	if value, _ := from.GetOrLoad(context.WithValue(background, fromRedis{}, shared), name, load); value != "" {
		if h.check(i, key, value, began, shared.Load()); shared.Load() {
			h.sharedNested.Add(1)
		}
	}
}

func (h *history) read(i int) {
	in, key, shared := h.fleet[i], strconv.Itoa(h.pick(historyRows)), new(atomic.Bool)
	ctx, values := context.WithValue(background, fromRedis{}, shared), map[string]string{}
	load, how, began := h.loadRow(i), h.pick(32), time.Now()
	var err error
	switch {
	case how == 0:
		values[key], err = in.Refresh(ctx, key, load)
	case how < 4:
		values, err = in.GetOrLoadAll(background, []string{key, strconv.Itoa(h.pick(historyRows)), "0"}, h.loadRows(i))
	case how < 12:
		values[key], _, _ = in.Get(ctx, key)
	default:
		values[key], err = in.GetOrLoad(ctx, key, load)
	}
	if err != nil && !errors.Is(err, errOrigin) && !errors.Is(err, winnow.ErrLoaderPanicked) {
		h.t.Errorf("a read failed although the origin had not: %v", err)
	}
	for key, value := range values {
		if value != "" {
			h.check(i, key, value, began, shared.Load())
		}
	}
}

func (h *history) check(i int, key, value string, began time.Time, shared bool) {
	row, _ := strconv.Atoi(key)
	version, _ := strconv.Atoi(value)
	if h.reads.Add(1); shared {
		h.sharedReads.Add(1)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range h.confirmed[row] {
		after := began.Sub(c.at)
		if version < c.version && after > 0 && (c.instance == i || shared || after > historyLag) {
			if h.stale.Add(1) <= 3 {
				h.t.Errorf("instance %d read version %d of row %d (from Redis: %t), %v after instance %d had invalidated all before %d",
					i, version, row, shared, after, c.instance, c.version)
			}
			return
		}
	}
}

// write changes a row, a group of rows or all, and then invalidates them and what
// is built from them, in that order.
func (h *history) write(i int) {
	ctx, cancel := context.WithTimeout(background, 2*time.Second)
	defer cancel()
	first := h.pick(historyRows)
	stride, invalidate := historyRows, func(c *cache) error {
		err := c.Delete(ctx, strconv.Itoa(first))
		if err == nil && c != h.sites[i] {
			err = c.Delete(ctx, pageOf(strconv.Itoa(first)))
		}
		return err
	}
	switch how := h.pick(32); {
	case how == 0:
		stride, invalidate = 1, func(c *cache) error { return c.Clear(ctx) }
	case how < 8:
		stride, invalidate = historyGroups, func(c *cache) error { return c.InvalidateTags(ctx, groupOf(first)) }
	}
	h.mu.Lock()
	for row := first % stride; row < historyRows; row += stride {
		h.rows[row]++
	}
	rows := h.rows
	h.mu.Unlock()
	if invalidate(h.fleet[i].cache) != nil || invalidate(h.sites[i]) != nil {
		return
	}
	at := time.Now()
	h.invalidations.Add(1)
	h.mu.Lock()
	for row := first % stride; row < historyRows; row += stride {
		h.confirmed[row] = append(h.confirmed[row], confirmation{rows[row], i, at})
	}
	h.mu.Unlock()
	h.read(i)
}

// await is patient for as long as the fleet has had little chance to meet the condition. On
// a starved machine its short leases and timeouts run out, and it gets next to nothing done.
func (h *history) await(condition func() bool) {
	h.t.Helper()
	const chances = 5000
	began, reads := time.Now(), h.reads.Load()
	for ; !condition(); time.Sleep(2 * time.Millisecond) {
		waited, made := time.Since(began), h.reads.Load()-reads
		if waited > patience && made > chances || waited > 10*patience {
			h.t.Fatalf("the condition never held, in %v and %d reads", waited, made)
		}
	}
}

// progress returns once the fleet has done a stretch of work that needed Redis.
func (h *history) progress() {
	h.t.Helper()
	shared, invalidations := h.sharedReads.Load(), h.invalidations.Load()
	steps := int64(30)
	if testing.Short() {
		steps = 10
	}
	for n := range steps {
		h.await(func() bool { return h.sharedReads.Load() > shared+n && h.invalidations.Load() > invalidations+n })
	}
}

func (h *history) total(count func(in instance) uint64) (n uint64) {
	for _, in := range h.fleet {
		n += count(in)
	}
	return n
}

// finish goes on until the history has had all that it is meant to test.
func (h *history) finish() {
	h.await(func() bool { return h.sharedNested.Load() > 0 })
	for _, count := range []func(in instance) uint64{
		func(in instance) uint64 { return in.Stats().Local.Hits },
		func(in instance) uint64 { return in.Stats().Local.StaleServed },
		func(in instance) uint64 { return in.redis().FillsRefused },
	} {
		h.await(func() bool { return h.total(count) > 0 })
	}
	h.stop()
	h.t.Logf("%d reads, %d of them from Redis, %d of those nested; %d invalidations; %d stale reads",
		h.reads.Load(), h.sharedReads.Load(), h.sharedNested.Load(), h.invalidations.Load(), h.stale.Load())
}
