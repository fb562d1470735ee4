package winnow

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/files/atomicfile"
	"github.com/winnow/winnow/internal/snapshot"
)

// Save writes a snapshot to w while the cache goes on serving. It has each readable
// entry with its deadlines, cost, tags and rank. A write made meanwhile may or may
// not be in it.
//
// A key or value that its codec cannot carry is an error; see [codec.Binary].
func (c *Cache[K, V]) Save(w io.Writer) error {
	return failedTo("save a snapshot", c.snapshots().Save(w))
}

// SaveFile is Save to a file that only its owner can read. It replaces the file
// in one step, so a failure or a crash leaves the previous one whole.
func (c *Cache[K, V]) SaveFile(path string) error {
	return failedTo("save "+path, atomicfile.Write(path, c.snapshots().Save))
}

// Load adds the entries of a snapshot, hottest first, as far as there is room. It
// changes nothing unless the whole snapshot is sound and of this cache's types,
// and it reads no further than the snapshot's end.
//
// The cache may be in use. Load evicts nothing, and leaves out keys that are
// present, or are written, deleted or invalidated while it runs. The time since
// the save counts against each deadline.
func (c *Cache[K, V]) Load(r io.Reader) error {
	return failedTo("load a snapshot", c.snapshots().Restore(r, func() error { return nil }))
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
	return failedTo("load "+path, c.snapshots().Restore(r, func() error {
		if _, err := r.ReadByte(); err == nil {
			return errors.New("more data follows the end of the snapshot")
		}
		return nil
	}))
}

// holdForSaving leaves the listener to others, since Save is no write and its caller may
// hold a lock that the listener needs.
func (c *Cache[K, V]) holdForSaving(key K) (e *entry.Entry[K, V], release func()) {
	if e, release = c.hold(key); e == nil {
		return nil, release
	}
	return e, func() { c.letGo(e, e.Links().Hold, c.finishBehind) }
}

func failedTo(what string, err error) error {
	if err == nil || err == ErrClosed { //nolint:errorlint // only our own is complete as it is
		return err
	}
	return fmt.Errorf("winnow: cannot %s: %w", what, err)
}

func (c *Cache[K, V]) snapshots() *snapshot.Cache[K, V] {
	s := &snapshot.Cache[K, V]{
		Contents: &c.contents, Upkeep: &c.upkeep, Observers: &c.observers,
		KeyCodec: c.options.KeyCodec, ValueCodec: c.options.ValueCodec, ErrClosed: ErrClosed,
		Reloading: func(key K, hash uint32) bool {
			f := c.loads.Find(key, hash)
			return f != nil && f.Data.previous != nil
		},
	}
	if c.listener != nil {
		s.Hold = c.holdForSaving
	}
	return s
}
