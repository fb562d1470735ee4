package main

import (
	"context"
	"time"

	"github.com/maypok86/otter/v2"
	"github.com/maypok86/otter/v2/stats"

	"github.com/winnow/winnow"
)

// The service workload is a cache as most services set it up: string keys,
// pointer values, a TTL, statistics, and GetOrLoad with a context that can be
// cancelled. The limit is the one at which about nine requests in ten hit.
const (
	serviceName     = "service"
	serviceKeys     = 100_000
	serviceLimit    = 36_000
	serviceRequests = 1 << 20
	serviceTTL      = time.Hour
)

// account stands for a row that a service loads from its database.
type account struct {
	name string
	_    [2]int64
}

type accountLoader = func(context.Context, string) (*account, error)

type accountCache struct {
	// reader returns the cache's GetOrLoad, bound to load.
	reader        func(load accountLoader) accountLoader
	settle, close func()
}

var accountCaches = map[string]func() accountCache{"winnow": winnowAccounts, baseline: otterAccounts}

func winnowAccounts() accountCache {
	c := must(winnow.New(winnow.Options[string, *account]{MaxEntries: serviceLimit, TTL: serviceTTL, Stats: true}))
	return accountCache{
		reader: func(load accountLoader) accountLoader {
			return func(ctx context.Context, k string) (*account, error) { return c.GetOrLoad(ctx, k, load) }
		},
		settle: c.CleanUp,
		close:  func() { c.Close() },
	}
}

func otterAccounts() accountCache {
	c := otter.Must(&otter.Options[string, *account]{
		MaximumSize:      serviceLimit,
		ExpiryCalculator: otter.ExpiryWriting[string, *account](serviceTTL),
		StatsRecorder:    stats.NewCounter(),
	})
	return accountCache{
		reader: func(load accountLoader) accountLoader {
			var loader otter.Loader[string, *account] = otter.LoaderFunc[string, *account](load)
			return func(ctx context.Context, k string) (*account, error) { return c.Get(ctx, k, loader) }
		},
		settle: c.CleanUp,
		close:  func() { c.StopAllGoroutines() },
	}
}

// player counts a request as a hit unless its own loader ran.
func (c accountCache) player(ctx context.Context) player[string] {
	var loads int // A call returns only after its loader has, so this needs no lock.
	getOrLoad := c.reader(func(_ context.Context, k string) (*account, error) {
		loads++
		return &account{name: k}, nil
	})
	return func(keys []string) tally {
		loads = 0
		for _, k := range keys {
			must(getOrLoad(ctx, k))
		}
		return tally{requests: len(keys), gets: len(keys), hits: len(keys) - loads}
	}
}

// addService measures the service workload, if it was asked for.
func (r *speedReport) addService() {
	if !r.wants(serviceName) {
		return
	}
	keys := zipfKeys[string](serviceKeys, serviceRequests)
	caches := without(r.caches, without(r.caches, mainPair))
	r.add(serviceName, compareEach(r.settings, caches, func(ctx context.Context, name string, goroutines int) tally {
		c, requests := accountCaches[name](), &stream[string]{keys: keys}
		defer c.close()
		players := make([]player[string], goroutines)
		for i := range players {
			own, cancel := context.WithCancel(context.Background())
			defer cancel()
			players[i] = c.player(own)
		}
		requests.replay(players[:1], stop{requests: serviceRequests})
		c.settle()
		return requests.timed(ctx, players, r.duration, c.settle)
	}))
}
