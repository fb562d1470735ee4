package snapshot

import (
	"errors"
	"reflect"

	"github.com/winnow/winnow/codec"
	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/exact"
	"github.com/winnow/winnow/internal/observe"
	"github.com/winnow/winnow/internal/upkeep"
)

// Cache is what saving and restoring need of a cache.
type Cache[K comparable, V any] struct {
	Contents   *contents.Contents[K, V]
	Upkeep     *upkeep.Upkeep[K, V]
	Observers  *observe.Observers[K, V]
	KeyCodec   codec.Codec[K] // nil for the default
	ValueCodec codec.Codec[V]
	ErrClosed  error

	// Hold returns the key's readable entry or nil, and keeps the listener from hearing
	// of it until release. It is nil if there is no listener.
	Hold func(key K) (e *entry.Entry[K, V], release func())
	// Reloading reports, under the key's lock, whether a load is to replace a value
	// that the key has had.
	Reloading func(key K, hash uint32) bool
}

// expiresByDefault reports whether a plain Set may give an entry a lifetime.
func (c *Cache[K, V]) expiresByDefault() bool {
	return c.Contents.TTLFunc != nil || c.Contents.Lifetimes.Load().Longest() != clock.Forever
}

// keepsCosts reports whether the cache's costs mean the same to another cache. Bytes do
// not: a decoded value has other capacities, and another build has other layouts.
func (c *Cache[K, V]) keepsCosts() bool { return c.Contents.Cost != nil && c.Contents.Scale == nil }

// codecs converts a snapshot's keys and values.
type codecs[K comparable, V any] struct {
	key   codec.Codec[K]
	value codec.Codec[V]
	// suspectKeys is set if a key may decode to one that is not equal to it.
	suspectKeys bool
}

func (c *Cache[K, V]) codecs() codecs[K, V] {
	cs := codecs[K, V]{c.KeyCodec, c.ValueCodec, c.KeyCodec != nil || !exact.KeepsEquality(reflect.TypeFor[K]())}
	if cs.key == nil {
		cs.key = codec.Binary[K]()
	}
	if cs.value == nil {
		cs.value = codec.Binary[V]()
	}
	return cs
}

func encodingOf[T any](c codec.Codec[T]) Encoding {
	return Encoding{Type: reflect.TypeFor[T]().String(), Codec: c.Name()}
}

var errKeyChanges = errors.New("it would not be equal to itself once loaded; does it hold a pointer, or a time with a monotonic reading?")

func (cs *codecs[K, V]) appendKey(dst []byte, key K) ([]byte, error) {
	dst, err := cs.key.Append(dst, key)
	if err != nil || !cs.suspectKeys {
		return dst, err
	}
	back, err := cs.decodeKey(dst)
	if err == nil && back != key {
		err = errKeyChanges
	}
	return dst, err
}

func (cs *codecs[K, V]) decodeKey(data []byte) (K, error) {
	key, err := cs.key.Decode(data)
	if err == nil && (cs.suspectKeys && !hashable(key) || !contents.EqualsItself(key)) {
		err = errors.New("it cannot be compared")
	}
	return key, err
}

// hashable is false for an interface that holds a slice or a map.
func hashable[K comparable](key K) bool { return reflect.ValueOf(&key).Elem().Comparable() }

// savedFields pairs each of a snapshot's times with the field that holds it.
var savedFields = [...]entry.Field{
	Deadline: entry.Deadline, Written: entry.Written, RefreshAt: entry.RefreshAt,
	Lifetime: entry.Lifetime, LoadTime: entry.LoadTime,
	StoredAt: entry.StoredAt, OwnTTL: entry.OwnTTL, OwnTTR: entry.OwnTTR, MissTime: entry.MissTime,
}

// ownForever is how an own lifetime of Forever is stored, since that number is None.
const ownForever = None - 1
