package main

import (
	"context"
	"slices"
	"time"
)

// baseline is the cache that ratios are taken to.
const baseline = "otter"

var (
	mainPair    = []string{"winnow", baseline}
	otherRivals = []string{"theine", "ristretto", "golang-lru"}
	plainMap    = []string{"xsync.Map"}
)

type key interface{ uint64 | string }

// config is what a workload asks of a cache. All else is left at the library's
// default, or set as its documentation advises.
type config struct {
	limit int
	ttl   time.Duration // 0 for none
	stats bool
	// eager gives otter its best hit ratio: sized up front, with no goroutine.
	eager bool
	curve bool // Winnow's live curve
}

// cache is a contender. Each function is a closure around the library's own
// method, so every cache pays for exactly one indirect call.
type cache[K key] struct {
	get func(K) (uint64, bool)
	// set reports false if the cache dropped the write.
	set func(K, uint64) bool
	// delete is nil for a cache whose hit ratio is not measured.
	delete func(K)
	// getOrLoad calls instantLoad on a miss. Only mainPair has it.
	getOrLoad func(context.Context, K) (uint64, error)
	// settle returns when the cache has done the work that it had put off.
	settle func()
	len    func() int
	close  func()
}

func open[K key](name string, cfg config) cache[K] {
	return map[string]func(config) cache[K]{
		"winnow":     openWinnow[K],
		"otter":      openOtter[K],
		"theine":     openTheine[K],
		"ristretto":  openRistretto[K],
		"golang-lru": openLRU[K],
		"xsync.Map":  openMap[K],
	}[name](cfg)
}

// bounded returns those of names that can evict and expire.
func bounded(names []string) []string { return without(names, plainMap) }

func without(names, unwanted []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(unwanted, name) })
}

// fill writes the n most popular keys. Their order is unrelated to popularity,
// so that hot entries do not lie side by side in memory. A dropped write is
// given a second chance, on a cache that has caught up.
func (c cache[K]) fill(n int) { c.fillWith(n, keyOf[K]) }

func (c cache[K]) fillWith(n int, keyOfRank func(uint64) K) {
	const stride = 1<<31 - 1 // a prime above any n, so each rank comes up once
	for i := range uint64(n) {
		k := keyOfRank(i * stride % uint64(n))
		if !c.set(k, i) {
			c.settle()
			c.set(k, i)
		}
	}
	c.settle()
}

func instantLoad[K key](context.Context, K) (uint64, error) { return 1, nil }

// must is for errors that only a mistake in this program can cause.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
