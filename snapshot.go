package winnow

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"reflect"
	"time"

	"github.com/winnow/winnow/codec"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/exact"
	"github.com/winnow/winnow/internal/files/atomicfile"
	"github.com/winnow/winnow/internal/snapshot"
)

// Save writes a snapshot to w while the cache goes on serving. It has each readable
// entry with its deadlines, cost, tags and rank. A write made meanwhile may or may
// not be in it.
//
// A key or value that its codec cannot carry is an error; see [codec.Binary].
func (c *Cache[K, V]) Save(w io.Writer) error { return failedTo("save a snapshot", c.save(w)) }

// SaveFile is Save to a file that only its owner can read. It replaces the file
// in one step, so a failure or a crash leaves the previous one whole.
func (c *Cache[K, V]) SaveFile(path string) error {
	return failedTo("save "+path, atomicfile.Write(path, c.save))
}

// Load adds the entries of a snapshot, hottest first, as far as there is room. It
// changes nothing unless the whole snapshot is sound and of this cache's types,
// and it reads no further than the snapshot's end.
//
// The cache may be in use. Load evicts nothing, and leaves out keys that are
// present, or are written, deleted or invalidated while it runs. The time since
// the save counts against each deadline.
func (c *Cache[K, V]) Load(r io.Reader) error {
	return failedTo("load a snapshot", c.restore(r, func() error { return nil }))
}

// LoadFile is Load from a file. If there is none, as on a first start, the error
// matches [os.ErrNotExist].
func (c *Cache[K, V]) LoadFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return failedTo("load a snapshot", err)
	}
	defer file.Close()
	r := bufio.NewReader(file)
	return failedTo("load "+path, c.restore(r, func() error {
		if _, err := r.ReadByte(); err == nil {
			return errors.New("more data follows the end of the snapshot")
		}
		return nil
	}))
}

func failedTo(what string, err error) error {
	if err == nil || err == ErrClosed { //nolint:errorlint // only our own is complete as it is
		return err
	}
	return fmt.Errorf("winnow: cannot %s: %w", what, err)
}

// codecs converts a snapshot's keys and values.
type codecs[K comparable, V any] struct {
	key   codec.Codec[K]
	value codec.Codec[V]
	// suspectKeys is set if a key may decode to one that is not equal to it.
	suspectKeys bool
}

func (o *Options[K, V]) codecs() codecs[K, V] {
	cs := codecs[K, V]{o.KeyCodec, o.ValueCodec, o.KeyCodec != nil || !exact.KeepsEquality(reflect.TypeFor[K]())}
	if cs.key == nil {
		cs.key = codec.Binary[K]()
	}
	if cs.value == nil {
		cs.value = codec.Binary[V]()
	}
	return cs
}

func encodingOf[T any](c codec.Codec[T]) snapshot.Encoding {
	return snapshot.Encoding{Type: reflect.TypeFor[T]().String(), Codec: c.Name()}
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
	if err == nil && (cs.suspectKeys && !hashable(key) || !equalsItself(key)) {
		err = errors.New("it cannot be compared")
	}
	return key, err
}

// hashable is false for an interface that holds a slice or a map.
func hashable[K comparable](key K) bool { return reflect.ValueOf(&key).Elem().Comparable() }

// savedFields pairs each of a snapshot's times with the field that holds it.
var savedFields = [...]entry.Field{
	snapshot.Deadline: entry.Deadline, snapshot.Written: entry.Written, snapshot.RefreshAt: entry.RefreshAt,
	snapshot.Lifetime: entry.Lifetime, snapshot.LoadTime: entry.LoadTime,
}

// expiresByDefault reports whether a plain Set may give an entry a lifetime.
func (c *Cache[K, V]) expiresByDefault() bool {
	return c.options.TTLFunc != nil || c.lifetimes.Load().Longest() != Forever
}

// shifted adds a duration of either sign to a time, and saturates.
func shifted(t, d time.Duration) time.Duration {
	switch sum := t + d; {
	case d > 0 && sum < t:
		return Forever
	case d < 0 && sum > t:
		return math.MinInt64
	default:
		return sum
	}
}

// between returns the time from one moment to another, and saturates.
func between(from, to time.Duration) time.Duration { return shifted(to, -max(from, -Forever)) }
