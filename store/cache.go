package store

import (
	"context"
	"errors"
	"time"

	"github.com/winnow/winnow"
)

// Cache is what a store needs of a cache. A *tiered.Cache is one, and [Local]
// makes one of a [winnow.Cache].
type Cache[K comparable, V any] interface {
	GetOrLoad(ctx context.Context, key K, loader winnow.Loader[K, V]) (V, error)
	GetOrLoadAll(ctx context.Context, keys []K, loader winnow.BulkLoader[K, V]) (map[K]V, error)
	// Delete also keeps a load that is under way from being stored.
	Delete(ctx context.Context, key K) error
}

// Local adapts a cache that no other process shares. A store puts what it has
// written into such a cache, as [winnow.Cache.Set] does. Any other cache is only
// invalidated, since two processes may reach it and the origin in opposite orders.
func Local[K comparable, V any](cache *winnow.Cache[K, V]) Cache[K, V] {
	if cache == nil {
		return nil
	}
	return local[K, V]{cache}
}

type local[K comparable, V any] struct{ *winnow.Cache[K, V] }

func (l local[K, V]) Delete(_ context.Context, key K) error {
	l.Cache.Delete(key)
	return nil
}

// grace is how long work goes on that must be tried even though its caller has
// run out of time: an invalidation, or the return of a cancelled Writer.
const grace = time.Second

// mirror is a cache as a store keeps it in step with the origin.
type mirror[K comparable, V any] struct {
	Cache[K, V]
	filled *winnow.Cache[K, V] // where written values go; nil if they go nowhere
}

func newMirror[K comparable, V any](cache Cache[K, V], write Writer[K, V], writeAround bool) (mirror[K, V], error) {
	m := mirror[K, V]{Cache: cache}
	switch {
	case cache == nil:
		return m, errors.New("store: the cache is nil")
	case write == nil:
		return m, errors.New("store: Write is nil: it must apply changes to the origin")
	}
	if l, ok := cache.(local[K, V]); ok && !writeAround {
		m.filled = l.Cache
	}
	return m, nil
}

// fill caches a change that the origin has taken. If it reports false, the key
// must be invalidated instead.
func (m mirror[K, V]) fill(change Change[K, V]) bool {
	return m.filled != nil && !change.Deleted && m.filled.Set(change.Key, change.Value) == nil
}
