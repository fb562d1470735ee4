package main

import (
	"context"

	"github.com/Yiling-J/theine-go"
	"github.com/dgraph-io/ristretto/v2"
	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/hashicorp/golang-lru/v2/expirable"
	"github.com/maypok86/otter/v2"
	"github.com/maypok86/otter/v2/stats"
	"github.com/puzpuzpuz/xsync/v4"
)

func openOtter[K key](cfg config) cache[K] {
	options := &otter.Options[K, uint64]{MaximumSize: cfg.limit}
	if cfg.ttl > 0 {
		options.ExpiryCalculator = otter.ExpiryWriting[K, uint64](cfg.ttl)
	}
	if cfg.stats {
		options.StatsRecorder = stats.NewCounter()
	}
	if cfg.eager {
		options.InitialCapacity, options.Executor = cfg.limit, func(work func()) { work() }
	}
	c := otter.Must(options)
	var load otter.Loader[K, uint64] = otter.LoaderFunc[K, uint64](instantLoad[K])
	return cache[K]{
		get:       func(k K) (uint64, bool) { return c.GetIfPresent(k) },
		set:       func(k K, v uint64) bool { c.Set(k, v); return true },
		delete:    func(k K) { c.Invalidate(k) },
		getOrLoad: func(ctx context.Context, k K) (uint64, error) { return c.Get(ctx, k, load) },
		settle:    c.CleanUp,
		len:       c.EstimatedSize,
		close:     func() { c.StopAllGoroutines() },
	}
}

func openTheine[K key](cfg config) cache[K] {
	c := must(theine.NewBuilder[K, uint64](int64(cfg.limit)).Build())
	return cache[K]{
		get:    func(k K) (uint64, bool) { return c.Get(k) },
		set:    func(k K, v uint64) bool { return c.SetWithTTL(k, v, 1, cfg.ttl) },
		delete: c.Delete,
		settle: c.Wait,
		len:    c.Len,
		close:  c.Close,
	}
}

func openRistretto[K key](cfg config) cache[K] {
	c := must(ristretto.NewCache(&ristretto.Config[K, uint64]{
		NumCounters:        10 * int64(cfg.limit),
		MaxCost:            int64(cfg.limit),
		BufferItems:        64,
		IgnoreInternalCost: true, // or the limit would not count entries
		Metrics:            cfg.stats,
	}))
	return cache[K]{
		get:    func(k K) (uint64, bool) { return c.Get(k) },
		set:    func(k K, v uint64) bool { return c.SetWithTTL(k, v, 1, cfg.ttl) },
		delete: c.Del,
		settle: c.Wait,
		len:    func() int { return cfg.limit - int(c.RemainingCost()) },
		close:  c.Close,
	}
}

func openLRU[K key](cfg config) cache[K] {
	if cfg.ttl > 0 {
		return openExpirableLRU[K](cfg)
	}
	c := must(lru.New[K, uint64](cfg.limit))
	return cache[K]{
		get:    func(k K) (uint64, bool) { return c.Get(k) },
		set:    func(k K, v uint64) bool { c.Add(k, v); return true },
		delete: func(k K) { c.Remove(k) },
		settle: func() {},
		len:    c.Len,
		close:  func() {},
	}
}

// openExpirableLRU leaks: the cache's goroutine cannot be stopped, and holds on
// to the emptied maps. Sections therefore run their TTL workloads last.
func openExpirableLRU[K key](cfg config) cache[K] {
	c := expirable.NewLRU[K, uint64](cfg.limit, nil, cfg.ttl)
	return cache[K]{
		get:    func(k K) (uint64, bool) { return c.Get(k) },
		set:    func(k K, v uint64) bool { c.Add(k, v); return true },
		settle: func() {},
		len:    c.Len,
		close:  c.Purge,
	}
}

// openMap has no limit and no expiry. It shows what a lookup alone costs.
func openMap[K key](config) cache[K] {
	m := xsync.NewMap[K, uint64]()
	return cache[K]{
		get:    func(k K) (uint64, bool) { return m.Load(k) },
		set:    func(k K, v uint64) bool { m.Store(k, v); return true },
		settle: func() {},
		len:    m.Size,
		close:  func() {},
	}
}
