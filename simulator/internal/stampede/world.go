package stampede

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/winnow/winnow"
)

// Loaders and waiting callers are real goroutines, yet a run must not depend on the scheduler. So
// one goroutine drives, and takes its next step only when all the others are at rest: each loader
// has reached the origin, and each caller has either returned or begun to wait.

// world is a cache between its callers and its origin. A value is the time at which the origin
// was asked for it.
type world struct {
	config     Config
	protection Protection
	cache      *winnow.Cache[uint64, time.Duration]
	clock      *winnow.FakeClock
	now        time.Duration
	tally      tally

	calls   []*call // at the origin; as all take the same time, the first is the next to end
	callFor map[uint64]*call
	arrived chan *call // from loaders
}

// call is a request that the origin has in hand.
type call struct {
	key     uint64
	began   time.Duration
	reply   chan time.Duration // to its loader, or nil if the caller asked the origin itself
	callers []*caller
}

// caller is a request that misses. As a context, it learns when GetOrLoad begins to wait, which is
// when that asks for Done.
type caller struct {
	context.Context
	began    time.Duration
	waiting  chan struct{}
	returned chan time.Duration
}

func (c *caller) Done() <-chan struct{} {
	close(c.waiting)
	return nil
}

func newWorld(config Config, protection Protection) (*world, error) {
	w := &world{
		config: config, protection: protection, clock: winnow.NewFakeClock(),
		tally:   tally{seconds: make([]Second, config.Duration/time.Second)},
		callFor: make(map[uint64]*call), arrived: make(chan *call, 1),
	}
	options := winnow.Options[uint64, time.Duration]{
		TTL: config.TTL, LoadTimeout: winnow.Forever, Clock: w.clock, Rand: rand.NewPCG(config.Seed, 2),
		Unbounded: true,
	}
	switch protection {
	case None, Shared:
	case Jitter:
		options.TTLJitter = config.Jitter
	case Refresh:
		options.TTLJitter, options.TTR, options.TTRJitter = config.Jitter, cmp.Or(config.TTR, config.TTL/4*3), config.Jitter
	case XFetch:
		options.TTLJitter, options.EarlyRefresh = config.Jitter, config.EarlyRefresh
	default:
		return nil, fmt.Errorf("there is no protection named %q: choose from %v", protection, Protections())
	}
	var err error
	if w.cache, err = winnow.New(options); err != nil {
		return nil, err
	}
	return w, w.warm()
}

// warm loads every key, in a call that ends at time zero.
func (w *world) warm() error {
	keys, values := make([]uint64, w.config.Keys), make(map[uint64]time.Duration, w.config.Keys)
	for key := range uint64(len(keys)) {
		keys[key], values[key] = key, -w.config.Latency
	}
	return w.cache.Warm(context.Background(), keys, func(context.Context, []uint64) (map[uint64]time.Duration, error) {
		w.clock.Advance(w.config.Latency)
		return values, nil
	}, 0)
}

func (w *world) request(key uint64) {
	w.tally.at(w.now).Requests++
	value, hit := w.cache.Peek(key)
	switch {
	case hit && w.protection == None:
		w.tally.served(w.now - value)
	case hit:
		value, _ = w.cache.GetOrLoad(context.Background(), key, w.load)
		w.tally.served(w.now - value)
		if w.protection == Refresh || w.protection == XFetch {
			w.meetLoader()
		}
	case w.protection == None:
		w.begin(&call{key: key, callers: []*caller{{began: w.now}}})
	default:
		w.miss(key)
	}
}

func (w *world) miss(key uint64) {
	c := &caller{context.Background(), w.now, make(chan struct{}), make(chan time.Duration, 1)}
	go func() {
		value, _ := w.cache.GetOrLoad(c, key, w.load) // it fails only once the run is given up
		c.returned <- value
	}()
	<-c.waiting
	w.meetLoader()
	joined := w.callFor[key]
	joined.callers = append(joined.callers, c)
}

func (w *world) load(ctx context.Context, key uint64) (time.Duration, error) {
	c := &call{key: key, reply: make(chan time.Duration)}
	w.arrived <- c
	select {
	case value := <-c.reply:
		return value, nil
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

// meetLoader waits for the loader to reach the origin, if the last request started one.
func (w *world) meetLoader() {
	if w.cache.Stats().LoadsInFlight > len(w.calls) {
		w.begin(<-w.arrived)
	}
}

func (w *world) begin(c *call) {
	c.began = w.now
	w.calls, w.callFor[c.key] = append(w.calls, c), c
	w.tally.at(w.now).Calls++
	w.tally.peakInFlight = max(w.tally.peakInFlight, len(w.calls))
}

// advanceTo moves the clock, stopping at the end of each call on the way.
func (w *world) advanceTo(t time.Duration) {
	for len(w.calls) > 0 && w.calls[0].began+w.config.Latency <= t {
		c := w.calls[0]
		w.calls[0], w.calls = nil, w.calls[1:]
		delete(w.callFor, c.key)
		w.setClock(c.began + w.config.Latency)
		w.answer(c)
	}
	w.setClock(t)
}

func (w *world) setClock(t time.Duration) {
	w.clock.Advance(t - w.now)
	w.now = t
}

func (w *world) answer(c *call) {
	if c.reply == nil {
		_ = w.cache.Set(c.key, c.began) // an open cache without costs takes any write
		w.tally.served(w.now - c.began)
	} else {
		c.reply <- c.began
		for _, caller := range c.callers {
			w.tally.served(w.now - <-caller.returned)
		}
		for w.cache.Stats().LoadsInFlight > len(w.calls) { // a refresh has no caller to say that it is stored
			runtime.Gosched()
		}
	}
	for _, caller := range c.callers {
		w.tally.waited(caller.began, w.now)
	}
}
