package metrics_test

import (
	"fmt"
	"os/exec"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/testkit/metricstest"
	"github.com/winnow/winnow/metrics"
	"github.com/winnow/winnow/store"
)

func newCache(t *testing.T, stats bool) *winnow.Cache[int, int] {
	c, err := winnow.New(winnow.Options[int, int]{MaxEntries: 10, Stats: stats})
	require.NoError(t, err)
	return c
}

func TestACacheThatCountsNothingIsRefused(t *testing.T) {
	var caches metrics.Registry
	require.EqualError(t, caches.Add("users", newCache(t, false)),
		`metrics: the cache "users" counts nothing: make it with Stats: true in its options`)
	require.Empty(t, caches.Read())
}

func TestNames(t *testing.T) {
	var caches metrics.Registry
	cache, queue := newCache(t, true), metricstest.Fixed[store.Stats]{}
	require.NoError(t, caches.AddQueue("users", queue))
	require.NoError(t, caches.Add("users", cache))
	for name, want := range map[string]string{
		"":                       "the name is empty",
		"caf\xe9":                `"caf\xe9" is not UTF-8`,
		strings.Repeat("x", 257): "257 bytes: the limit is 256",
		"users":                  `named "users"`,
	} {
		require.ErrorContains(t, caches.Add(name, cache), want)
		require.ErrorContains(t, caches.AddQueue(name, queue), want)
	}
	require.Len(t, caches.Read(), 1)

	caches.Remove("users")
	require.NoError(t, caches.Add("users", cache))
	require.Nil(t, caches.Read()[0].Queue)
}

func TestTheRegistryMayChangeWhileItIsRead(t *testing.T) {
	var caches metrics.Registry
	var wg sync.WaitGroup
	for i := range 4 {
		name, cache := fmt.Sprint(i), newCache(t, true)
		wg.Go(func() {
			for key := range 200 {
				assert.NoError(t, caches.Add(name, cache))
				assert.NoError(t, cache.Set(key, key))
				assert.NotEmpty(t, caches.Read())
				caches.Remove(name)
			}
		})
	}
	wg.Wait()
	require.Empty(t, caches.Read())
}

// Package expvar counts too, since importing it adds a route to the default mux.
func TestEachPackageCompilesOnlyItsOwnClient(t *testing.T) {
	clients := []string{"go-redis", "prometheus/client_golang", "go.opentelemetry.io", "\nexpvar\n"}
	for dir, own := range map[string]string{
		"../store": "", ".": "", "./statspage": "",
		"./winnowprom": clients[1], "./winnowotel": clients[2], "./winnowexpvar": clients[3],
	} {
		deps, err := exec.Command("go", "list", "-deps", dir).Output()
		require.NoError(t, err)
		for _, client := range clients {
			if dir == "./winnowprom" && client == clients[3] {
				continue // the Prometheus client imports it
			}
			assert.Equal(t, client == own, strings.Contains(string(deps), client), "%s and %s", dir, client)
		}
	}
}

func TestAPrefixMustSuitEveryAdapter(t *testing.T) {
	add := func(prefix string) error {
		caches := metrics.Registry{Prefix: prefix}
		return caches.Add("c", metricstest.Fixed[winnow.Stats]{Value: winnow.Stats{Counting: true}})
	}
	for _, prefix := range []string{"", "shop", "Shop_v2"} {
		require.NoError(t, add(prefix))
	}
	for _, prefix := range []string{"shop_", "_shop", "2shop", "my-shop", "my.shop", "a__b", "é", "shop\n"} {
		require.ErrorContains(t, add(prefix), "the registry's Prefix is", prefix)
	}
}
