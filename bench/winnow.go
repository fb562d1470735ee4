package main

import (
	"context"

	"github.com/winnow/winnow"
)

func openWinnow[K key](cfg config) cache[K] {
	return adaptWinnow(must(winnow.New(winnow.Options[K, uint64]{MaxEntries: cfg.limit, TTL: cfg.ttl, Stats: cfg.stats, LiveCurve: cfg.curve})))
}

func adaptWinnow[K key](c *winnow.Cache[K, uint64]) cache[K] {
	load := instantLoad[K]
	return cache[K]{
		get:       func(k K) (uint64, bool) { return c.Get(k) },
		set:       func(k K, v uint64) bool { return c.Set(k, v) == nil },
		delete:    func(k K) { c.Delete(k) },
		getOrLoad: func(ctx context.Context, k K) (uint64, error) { return c.GetOrLoad(ctx, k, load) },
		settle:    c.CleanUp,
		len:       c.Len,
		close:     func() { c.Close() },
	}
}
