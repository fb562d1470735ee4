package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/redistest/process"
	"github.com/winnow/winnow/tiered"
)

func init() {
	register(section{
		name:  "tier",
		about: "the shared tier, on a redis-server that it starts",
		defaults: settings{
			workloads:  tierWorkloads,
			caches:     mainPair,
			goroutines: []int{1, 2},
			rounds:     9,
			duration:   150 * time.Millisecond,
		},
		run: runTier,
	})
}

const (
	tierKeys  = 5000
	tierBatch = 100
)

var (
	tierWorkloads = []string{"local", "redis", "invalidation", "fan-out"}
	tierValue     = strings.Repeat("x", 256)
)

// tierBench is a server, and the clients and caches that are open on it.
type tierBench struct {
	settings
	ctx     context.Context
	addr    string
	admin   *redis.Client
	closers []io.Closer
	loads   atomic.Int64
}

func runTier(out io.Writer, s settings) {
	server, err := process.Start()
	if err != nil {
		fmt.Fprintf(out, "\n%s%v\n", nothingMeasured, err)
		return
	}
	defer server.Stop()
	for i, measure := range []func(*tierBench, io.Writer){(*tierBench).localHits, (*tierBench).redisHits, (*tierBench).invalidations, (*tierBench).fanOut} {
		if s.wants(tierWorkloads[i]) {
			b := &tierBench{settings: s, ctx: context.Background(), addr: server.Addr}
			b.admin = b.client()
			must(b.admin.FlushAll(b.ctx).Result())
			measure(b, out)
			for _, c := range slices.Backward(b.closers) {
				c.Close()
			}
		}
	}
}

func (b *tierBench) client() *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: b.addr, ContextTimeoutEnabled: true})
	b.closers = append(b.closers, client)
	return client
}

func openTier[V any](b *tierBench, options tiered.Options[uint64, V]) *tiered.Cache[uint64, V] {
	options.Namespace, options.TTL = "bench", time.Hour
	// With the defaults, a pause of a busy machine would pass for an outage, and turn hits
	// into loads. None of these changes what a read does.
	options.Timeout, options.MaxLag, options.LeaseTTL = time.Minute, time.Hour, time.Hour
	c := must(tiered.New(b.ctx, b.client(), options))
	b.closers = append(b.closers, c)
	return c
}

// localHits runs the ttl workload of the speed section.
func (b *tierBench) localHits(out io.Writer) {
	w := ttlWorkload
	keys, load, strays := w.draw(), loadOne(b, uint64(1)), 0.0
	all := compareEach(b.settings, b.caches, func(ctx context.Context, name string, goroutines int) tally {
		if name == baseline {
			return w.trial(ctx, name, keys, goroutines, b.duration)
		}
		tier := openTier(b, tiered.Options[uint64, uint64]{MaxEntries: w.limit})
		defer tier.Close()
		b.fillLocally(tier, w.keys)
		c := cache[uint64]{get: func(k uint64) (uint64, bool) {
			return must(tier.GetOrLoad(ctx, k, load)), true
		}}
		requests := &stream[uint64]{keys: keys}
		requests.replay(w.players(c, 1), stop{requests: w.warmUp})
		before := b.totals()
		defer func() {
			after := b.totals()
			strays += max(after.gets-before.gets, after.loads-before.loads)
		}()
		return requests.timed(ctx, w.players(c, goroutines), b.duration, func() {})
	})
	t := newTable("A local hit of the tier's GetOrLoad, beside otter's read with a TTL. "+b.goroutineNote(), b.caches)
	ratioRow(t, "ratio", all, baseline, tally.millionsPerSecond)
	medianRow(t, "millions a second", "%.1f", all, tally.millionsPerSecond)
	t.print(out)
	if strays > 0 {
		fmt.Fprintf(out, "\nThese figures are too low: up to %.0f of the tier's reads were not local hits.\n", strays)
	}
}

// fillLocally loads keys in the order that fill writes them.
func (b *tierBench) fillLocally(tier *tiered.Cache[uint64, uint64], n int) {
	var keys []uint64
	cache[uint64]{set: func(k, _ uint64) bool { keys = append(keys, k); return true }, settle: func() {}}.fill(n)
	for batch := range slices.Chunk(keys, 1000) {
		must(tier.GetOrLoadAll(b.ctx, batch, loadAll(b, uint64(1))))
	}
}

func loadOne[V any](b *tierBench, value V) winnow.Loader[uint64, V] {
	return func(context.Context, uint64) (V, error) {
		b.loads.Add(1)
		return value, nil
	}
}

func loadAll[V any](b *tierBench, value V) winnow.BulkLoader[uint64, V] {
	return func(_ context.Context, keys []uint64) (map[uint64]V, error) {
		b.loads.Add(int64(len(keys)))
		values := make(map[uint64]V, len(keys))
		for _, k := range keys {
			values[k] = value
		}
		return values, nil
	}
}

// cost is what operations took. The counts show whether they were what they are called.
type cost struct {
	elapsed, serverCPU float64 // in microseconds
	gets               float64 // that the server ran, also within scripts
	loads              float64 // of keys
}

// repeat calls op with 0, 1, 2 and so on for the length of a trial, and returns the
// cost of one operation.
func (b *tierBench) repeat(perCall int, op func(i int)) cost {
	before, began, n := b.totals(), time.Now(), 0
	for ; n == 0 || time.Since(began) < b.duration; n++ {
		op(n)
	}
	elapsed, after, ops := time.Since(began), b.totals(), float64(n*perCall)
	return cost{
		elapsed: elapsed.Seconds() * 1e6 / ops, serverCPU: (after.serverCPU - before.serverCPU) / ops,
		gets: (after.gets - before.gets) / ops, loads: (after.loads - before.loads) / ops,
	}
}

// totals returns the cost of everything so far, but for the time elapsed.
func (b *tierBench) totals() cost {
	cpu := must(b.admin.InfoMap(b.ctx, "cpu").Result())["CPU"]
	seconds := must(strconv.ParseFloat(cpu["used_cpu_sys"], 64)) + must(strconv.ParseFloat(cpu["used_cpu_user"], 64))
	c := cost{serverCPU: seconds * 1e6, loads: float64(b.loads.Load())}
	if line, ok := must(b.admin.InfoMap(b.ctx, "commandstats").Result())["Commandstats"]["cmdstat_get"]; ok {
		must(fmt.Sscanf(line, "calls=%f", &c.gets))
	}
	return c
}

// redisHits reads keys in a cycle far longer than the local tier, so that each
// read goes to Redis, is decoded, and displaces a local entry.
func (b *tierBench) redisHits(out io.Writer) {
	tags := func(k uint64) []string { return []string{"all", fmt.Sprint("group ", k%100)} }
	tier := openTier(b, tiered.Options[uint64, string]{MaxEntries: 1, KeyTags: tags})
	client, keys, names := b.client(), make([]uint64, tierKeys), make([]string, tierKeys)
	for i := range keys {
		keys[i], names[i] = uint64(i), fmt.Sprint("plain:", i)
		must(client.Set(b.ctx, names[i], tierValue, time.Hour).Result())
	}
	load, loadMany := loadOne(b, tierValue), loadAll(b, tierValue)
	must(tier.GetOrLoadAll(b.ctx, keys, loadMany))

	fresh := uint64(tierKeys)
	trials := map[string]func(i int){
		"GET": func(i int) { must(client.Get(b.ctx, names[i%tierKeys]).Result()) },
		"hit": func(i int) { must(tier.GetOrLoad(b.ctx, keys[i%tierKeys], load)) },
		"bulk hit": func(i int) {
			must(tier.GetOrLoadAll(b.ctx, keys[i*tierBatch%tierKeys:][:tierBatch], loadMany))
		},
		"miss": func(int) {
			fresh++
			must(tier.GetOrLoad(b.ctx, fresh, load))
		},
	}
	columns := []string{"GET", "hit", "bulk hit", "miss"}
	r := compare(b.rounds, columns, func(_ context.Context, name string) cost {
		if name == "bulk hit" {
			return b.repeat(tierBatch, trials[name])
		}
		return b.repeat(1, trials[name])
	})
	t := newTable("One client, for each key. A value has 256 bytes and two tags, and a bulk read has 100 keys.", columns)
	t.rowOfOne("speed, as a ratio to GET", "%.2f", func(c string) float64 { return r.ratio("GET", c, func(v cost) float64 { return v.elapsed }) })
	t.rowOfOne("time, us", "%.1f", func(c string) float64 { return r.median(c, func(v cost) float64 { return v.elapsed }) })
	t.rowOfOne("server CPU, us", "%.1f", func(c string) float64 { return r.median(c, func(v cost) float64 { return v.serverCPU }) })
	t.rowOfOne("GETs on the server, least", "%.2f", func(c string) float64 { return slices.Min(r.figures(c, func(v cost) float64 { return v.gets })) })
	t.rowOfOne("loads, most", "%.2f", func(c string) float64 { return slices.Max(r.figures(c, func(v cost) float64 { return v.loads })) })
	t.print(out)
}

// invalidations times a Delete on one instance until another drops its copy.
func (b *tierBench) invalidations(out io.Writer) {
	dropped := make(chan time.Time, 1)
	sender := openTier(b, tiered.Options[uint64, string]{})
	receiver := openTier(b, tiered.Options[uint64, string]{
		OnRemoval: func(uint64, string, winnow.Cause) { dropped <- time.Now() },
	})
	must(b.admin.Set(b.ctx, "plain", tierValue, 0).Result())
	micros := map[string][]float64{}
	note := func(name string, from, to time.Time) { micros[name] = append(micros[name], to.Sub(from).Seconds()*1e6) }
	for key := range uint64(200 * b.rounds) {
		must(receiver.GetOrLoadAll(b.ctx, []uint64{key}, loadAll(b, tierValue)))
		began := time.Now()
		must(b.admin.Get(b.ctx, "plain").Result())
		called := time.Now()
		must(0, sender.Delete(b.ctx, key))
		returned, gone := time.Now(), <-dropped
		note("GET", began, called)
		note("from the call", called, gone)
		note("from its return", returned, gone)
	}
	t := newTable("From a Delete to another instance's dropping its copy.", []string{"GET", "from the call", "from its return"})
	t.rowOfOne("median, in GETs", "%.1f", func(c string) float64 { return median(micros[c]) / median(micros["GET"]) })
	t.rowOfOne("median, us", "%.0f", func(c string) float64 { return median(micros[c]) })
	t.rowOfOne("p99, us", "%.0f", func(c string) float64 { return slices.Sorted(slices.Values(micros[c]))[len(micros[c])*99/100] })
	t.print(out)
}

// fanOut measures what the server pays for an invalidation as instances are added.
// Each is applied everywhere before the next, so that no follower saves by batching.
func (b *tierBench) fanOut(out io.Writer) {
	var fleet []*tiered.Cache[uint64, string]
	columns, costs := []string{"1", "10", "100"}, map[string]float64{}
	for _, size := range columns {
		for len(fleet) < must(strconv.Atoi(size)) {
			fleet = append(fleet, openTier(b, tiered.Options[uint64, string]{}))
		}
		r := compare(b.rounds, []string{size}, func(context.Context, string) cost {
			return b.repeat(1, func(i int) {
				began := time.Now()
				must(0, fleet[0].Delete(b.ctx, uint64(i)))
				for _, c := range fleet {
					for waited := time.Since(began); c.Stats().Redis.Lag > waited; waited = time.Since(began) {
						time.Sleep(50 * time.Microsecond)
					}
				}
			})
		})
		costs[size] = r.median(size, func(v cost) float64 { return v.serverCPU })
	}
	t := newTable("One invalidation, by the number of instances that follow it.", columns)
	t.rowOfOne("server CPU, us", "%.0f", func(c string) float64 { return costs[c] })
	t.print(out)
}
