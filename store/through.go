package store

import (
	"context"

	"github.com/winnow/winnow"
)

// ThroughOptions configures a [WriteThrough].
type ThroughOptions[K comparable, V any] struct {
	// Write is given one change at a time, with the caller's context.
	Write Writer[K, V]
	// WriteAround makes a write invalidate a [Local] cache, and leave it to the
	// next load to fill. Set it if a loaded entry is not just the written value:
	// if the loader gives it tags or a TTL, or the origin alters what it is
	// given. Set it too if something else writes the same keys to the origin.
	WriteAround bool
}

// WriteThrough writes to the origin, and then brings the cache in step. A write
// that fails never leaves its value cached, and concurrent writes never leave
// the older one. It is safe for concurrent use.
type WriteThrough[K comparable, V any] struct {
	cache mirror[K, V]
	write Writer[K, V]
	locks keyLocks[K]
}

// NewWriteThrough returns a store over the cache. It holds nothing to close.
func NewWriteThrough[K comparable, V any](cache Cache[K, V], options ThroughOptions[K, V]) (*WriteThrough[K, V], error) {
	m, err := newMirror(cache, options.Write, options.WriteAround)
	if err != nil {
		return nil, err
	}
	return &WriteThrough[K, V]{cache: m, write: options.Write}, nil
}

// GetOrLoad is the cache's.
func (s *WriteThrough[K, V]) GetOrLoad(ctx context.Context, key K, loader winnow.Loader[K, V]) (V, error) {
	return s.cache.GetOrLoad(ctx, key, loader)
}

// GetOrLoadAll is the cache's.
func (s *WriteThrough[K, V]) GetOrLoadAll(ctx context.Context, keys []K, loader winnow.BulkLoader[K, V]) (map[K]V, error) {
	return s.cache.GetOrLoadAll(ctx, keys, loader)
}

// Set writes a value, and returns the writer's error or [ErrNotInvalidated].
//
// If the writer fails or panics, the origin may hold either value, so the key is
// invalidated. That is tried for a second even if ctx has ended.
//
// Writes of one key to a [Local] cache take turns, so neither the writer nor the
// cache's listener may write that key to the store.
func (s *WriteThrough[K, V]) Set(ctx context.Context, key K, value V) error {
	return s.apply(ctx, Change[K, V]{Key: key, Value: value})
}

// Delete is Set for a deletion.
func (s *WriteThrough[K, V]) Delete(ctx context.Context, key K) error {
	return s.apply(ctx, Change[K, V]{Key: key, Deleted: true})
}

func (s *WriteThrough[K, V]) apply(ctx context.Context, change Change[K, V]) (err error) {
	if err := admit(ctx, change.Key); err != nil {
		return err
	}
	// Values must reach the cache in the origin's order. Invalidations commute.
	if s.cache.filled != nil {
		unlock, err := s.locks.lock(ctx, change.Key)
		if err != nil {
			return err
		}
		defer unlock()
	}
	filled := false
	defer func() {
		if !filled {
			err = verdict(err, s.invalidate(ctx, change.Key))
		}
	}()
	err = s.write(ctx, []Change[K, V]{change})
	filled = err == nil && s.cache.fill(change)
	return err
}

// invalidate tries for the grace period or until ctx ends, whichever is later.
func (s *WriteThrough[K, V]) invalidate(ctx context.Context, key K) error {
	detached, cancel := context.WithTimeout(context.WithoutCancel(ctx), grace)
	defer cancel()
	err := s.cache.Delete(detached, key)
	if err != nil && detached.Err() != nil && ctx.Err() == nil {
		return s.cache.Delete(ctx, key)
	}
	return err
}
