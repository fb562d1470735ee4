package tiered

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/internal/sets"
	"github.com/winnow/winnow/tiered/internal/wire"
)

var (
	errNilLoader  = errors.New("tiered: the key has to be loaded, and the loader is nil")
	errNotLoaders = errors.New("it needs the context that the key's loader was given, not the caller's")
)

// source is one of the two kinds of loader.
type source[K comparable, V any] struct {
	one  winnow.Loader[K, V]
	many winnow.BulkLoader[K, V]
}

func (s source[K, V]) isNil() bool { return s.one == nil && s.many == nil }

// call has the results of a [winnow.BulkLoader], whichever kind it calls.
func (s source[K, V]) call(ctx context.Context, keys []K) (map[K]V, error) {
	if s.many != nil {
		return s.many(ctx, keys)
	}
	value, err := s.one(ctx, keys[0])
	switch {
	case err == nil:
		return map[K]V{keys[0]: value}, nil
	case errors.Is(err, winnow.ErrNotFound):
		return nil, nil
	}
	return nil, err
}

// loadingKey stands for a cache in its loaders' contexts, without keeping it alive.
type loadingKey struct{ _ byte }

// loading is a call to the loader. Its context holds it.
type loading[K comparable, V any] struct {
	mu    sync.Mutex
	stops map[K]*stop[K, V] // nil once the loader has returned
}

// Describe lets a loader give the result for key its own lifetimes, cost, load
// time and tags, as [winnow.Cache.Describe] does. They hold on every instance. Provides is
// not supported, and fails the load.
func (c *Cache[K, V]) Describe(ctx context.Context, key K, options winnow.EntryOptions) {
	c.withStop(ctx, key, func(s *stop[K, V]) {
		old := s.options
		s.options = winnow.EntryOptions{
			TTL: cmp.Or(options.TTL, old.TTL), TTR: cmp.Or(options.TTR, old.TTR), Cost: cmp.Or(options.Cost, old.Cost),
			LoadTime: cmp.Or(options.LoadTime, old.LoadTime),
			Tags:     sets.Union(old.Tags, options.Tags), Provides: sets.Union(old.Provides, options.Provides),
		}
	})
}

// Previous gives a loader the value that its result for key will replace, even
// if another instance loaded it. That value may have expired, but had not been
// invalidated when the load began.
func (c *Cache[K, V]) Previous(ctx context.Context, key K) (value V, ok bool) {
	c.withStop(ctx, key, func(s *stop[K, V]) {
		value, ok = s.previous.value, s.previous.details != nil
		s.consulted = ok
	})
	return value, ok
}

func (c *Cache[K, V]) withStop(ctx context.Context, key K, visit func(*stop[K, V])) {
	if l, ok := ctx.Value(c.loadingKey).(*loading[K, V]); !ok || !l.visit(key, visit) {
		c.warn("tiered: Describe or Previous did nothing", errNotLoaders)
	}
}

// visit returns false if the loader is running, and the key is not one of its own.
func (l *loading[K, V]) visit(key K, visit func(*stop[K, V])) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.stops[key]
	if s != nil {
		visit(s)
	}
	return s != nil || l.stops == nil
}

// load calls the loader, and stores in Redis the results that it has leases for.
func (t *trip[K, V]) load(ctx context.Context, stops []*stop[K, V]) error {
	c := t.cache
	stopRenewing := c.renew(ctx, stops)
	defer func() { // also after a panic
		stopRenewing()
		t.endLeases(context.WithoutCancel(ctx), stops)
	}()

	loaded, failure := t.callLoader(ctx, stops)
	if ctx.Err() != nil {
		return cmp.Or(failure, ctx.Err()) // its callers have been told that it failed
	}
	originFailed := failure != nil
	for _, s := range stops {
		value, found := loaded.values[s.key]
		if !found && originFailed {
			continue
		}
		if len(s.options.Tags) == 0 {
			s.options.Tags = s.oldTags // or it would turn deaf to their invalidations
		}
		d, err := c.newDraft(s.key, value, found, s.options)
		if err != nil {
			failure = cmp.Or(failure, err)
			continue
		}
		d.LoadTime = cmp.Or(d.LoadTime, loaded.took)
		asOf := loaded.began
		if s.consulted {
			asOf = min(asOf, s.previousAsOf)
		}
		s.result = c.newRecord(s.Key, value, &d.Entry, asOf, c.now()+d.life)
		s.result.loaded, s.result.nested = true, loaded.nested || s.consulted && s.previous.nested
		if s.lease != "" {
			t.prepareFill(s, &d)
		}
	}
	return failure
}

func (t *trip[K, V]) prepareFill(s *stop[K, V], d *draft) {
	c := t.cache
	if err := c.encode(d, s.result.value); err != nil {
		c.counts.unstorable.Add(1)
		c.warn("tiered: a loaded value could not be stored in Redis", err)
		s.result.token = s.Reject // a refresh must not take that entry for a newer one
		return
	}
	var inherited []string
	if s.consulted {
		inherited = s.previous.tags
	}
	s.fill, s.result.token = c.fill(s.Key, s.lease, s.head, d, inherited), wire.Token(s.lease)
}

type loadResult[K comparable, V any] struct {
	values      map[K]V
	began, took time.Duration
	nested      bool // the loader read a cache
}

func (t *trip[K, V]) callLoader(ctx context.Context, stops []*stop[K, V]) (r loadResult[K, V], err error) {
	c := t.cache
	returned := c.watchLoad(ctx, stops)
	defer func() { returned(r.values, err) }()
	turn, err := c.turns.take(ctx)
	if err != nil {
		return r, err
	}
	l := &loading[K, V]{stops: make(map[K]*stop[K, V], len(stops))}
	keys := make([]K, len(stops))
	r.began = c.now()
	for i, s := range stops {
		keys[i], l.stops[s.key] = s.key, s
		// What goes to Redis may build only on what Redis has vouched for.
		if s.lease == "" {
			confirmed := c.follower.AllConfirmed()
			if old, ok := c.peek(s.key, s.Partition, reader{r.began, t.since}); ok && !old.notFound {
				s.previous, s.previousAsOf = old, max(old.asOf, confirmed)
			}
		}
	}
	err = winnow.ErrLoaderPanicked
	n := &nesting{outer: t.outer, cache: c.loadingKey, turn: turn, began: r.began}
	loadersRunning.Add(1)
	defer func() {
		loadersRunning.Add(-1)
		r.took, r.nested = c.now()-r.began, n.used.Load()
		c.counts.addLoad(r.took, cmp.Or(err, ctx.Err()))
		turn.end()
		l.mu.Lock()
		defer l.mu.Unlock()
		l.stops = nil
	}()
	ctx = context.WithValue(context.WithValue(ctx, c.loadingKey, l), nestingKey{}, n)
	r.values, err = t.source.call(ctx, keys)
	return r, err
}
