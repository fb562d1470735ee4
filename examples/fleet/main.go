// Command fleet runs three instances of a service on one Redis. It checks that
// they load a missing key once between them, and that an invalidation on any one
// reaches all three.
//
//	go run ./fleet                        # starts a redis-server of its own
//	go run ./fleet -addr localhost:6379   # uses yours, under a prefix of its own
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest/process"
	"github.com/winnow/winnow/tiered"
)

const (
	instances = 3
	callers   = 300
	product   = "teapot"
)

func main() {
	addr := flag.String("addr", "", "the `host:port` of a Redis server; by default one is started")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*addr, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "fleet:", err)
		os.Exit(1)
	}
}

// database stands for the origin that the instances share.
type database struct{ price, queries atomic.Int64 }

// instance is one copy of the service. Each would be a process of its own.
type instance struct {
	prices *tiered.Cache[string, int64]
	db     *database
}

func (in instance) price(ctx context.Context) (int64, error) {
	return in.prices.GetOrLoad(ctx, product, func(ctx context.Context, key string) (int64, error) {
		in.db.queries.Add(1)
		time.Sleep(50 * time.Millisecond) // a slow query
		in.prices.Describe(ctx, key, winnow.EntryOptions{Tags: []string{"kitchen"}})
		return in.db.price.Load(), nil
	})
}

func run(addr string, out io.Writer) error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	if addr == "" {
		server, err := process.Start()
		if err != nil {
			return err
		}
		defer server.Stop()
		addr = server.Addr
	}
	fmt.Fprintf(out, "%d instances share the Redis at %s\n", instances, addr)

	db, fleet := new(database), make([]instance, instances)
	namespace := fmt.Sprint("prices-", time.Now().UnixNano()) // so that each run starts cold
	for i := range fleet {
		client := redis.NewClient(&redis.Options{Addr: addr, ContextTimeoutEnabled: true})
		defer client.Close()
		prices, err := tiered.New(ctx, client, tiered.Options[string, int64]{
			Prefix: "winnow-fleet", Namespace: namespace, MaxEntries: 1000, TTL: time.Minute, Timeout: 5 * time.Second,
		})
		if err != nil {
			return err
		}
		defer prices.Close()
		fleet[i] = instance{prices, db}
	}

	db.price.Store(10)
	if err := stampede(ctx, fleet, db, out); err != nil {
		return err
	}
	for i, step := range []struct {
		what       string
		invalidate func() error
	}{
		{"deletes the key", func() error { return fleet[0].prices.Delete(ctx, product) }},
		{"invalidates its tag", func() error { return fleet[1].prices.InvalidateTags(ctx, "kitchen") }},
		{"clears the namespace", func() error { return fleet[2].prices.Clear(ctx) }},
	} {
		fmt.Fprintf(out, "\nThe price goes up to %d, and instance %d %s\n", db.price.Add(1), i+1, step.what)
		if err := step.invalidate(); err != nil {
			return err
		}
		if err := awaitDrop(ctx, fleet, out); err != nil {
			return err
		}
		if err := stampede(ctx, fleet, db, out); err != nil {
			return err
		}
	}
	fmt.Fprintln(out, "\nAll checks passed")
	return nil
}

// stampede checks that many callers get the present price for one query.
func stampede(ctx context.Context, fleet []instance, db *database, out io.Writer) error {
	db.queries.Store(0)
	errs := make([]error, callers)
	var wg sync.WaitGroup
	for i := range callers {
		wg.Go(func() {
			price, err := fleet[i%instances].price(ctx)
			if errs[i] = err; err == nil && price != db.price.Load() {
				errs[i] = fmt.Errorf("instance %d served the old price %d", i%instances+1, price)
			}
		})
	}
	wg.Wait()
	if err := errors.Join(errs...); err != nil {
		return err
	}
	if n := db.queries.Load(); n != 1 {
		return fmt.Errorf("%d callers made %d queries", callers, n)
	}
	fmt.Fprintf(out, "%d callers got the price %d from 1 query\n", callers, db.price.Load())
	return nil
}

// awaitDrop checks that every instance stops serving the old price.
func awaitDrop(ctx context.Context, fleet []instance, out io.Writer) error {
	began := time.Now()
	for i, in := range fleet {
		for cached := true; cached; {
			var err error
			if _, cached, err = in.prices.Get(ctx, product); err != nil || ctx.Err() != nil {
				return fmt.Errorf("instance %d did not drop the old price: %w", i+1, errors.Join(err, ctx.Err()))
			}
			time.Sleep(50 * time.Microsecond)
		}
		fmt.Fprintf(out, "  instance %d had dropped it within %v\n", i+1, time.Since(began).Round(100*time.Microsecond))
	}
	return nil
}
