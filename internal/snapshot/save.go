package snapshot

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/upkeep"
)

// Saving lists the entries first, and then encodes them with no lock held. Keys
// and values never change, so the list needs no copies. But a listener may recycle a
// value that has left, so if there is one, each entry is held while it is encoded.
//
// A dependent must not come back without the very provider that it was made from.
// So the snapshot ends with the tags whose provider was left out, or came or went
// during the save, and a restore drops the entries that carry them.

// saveBatch entries are first touched in a loop of their own, so that their cache misses overlap.
const saveBatch = 64

// saver is one save under way.
type saver[K comparable, V any] struct {
	cache *Cache[K, V]
	codecs[K, V]
	out     *Writer
	savedAt time.Duration
	record  Entry
}

// Save writes a snapshot.
func (c *Cache[K, V]) Save(w io.Writer) (err error) {
	if c.Contents.Closed.Load() {
		return c.ErrClosed
	}
	stopWatching := c.Contents.Tags.WatchProviders()
	defer stopWatching()
	listed := c.Upkeep.ByRank()

	s := saver[K, V]{cache: c, codecs: c.codecs()}
	header := Header{
		WindowShare: c.Upkeep.Occupancy().WindowShare, Costs: c.keepsCosts(), Expiry: c.expiresByDefault(),
		Key: encodingOf(s.key), Value: encodingOf(s.value),
	}
	// In this order, a pause between the two can only shorten a life.
	header.SavedAt, s.savedAt = c.Contents.Time.Date(), c.Contents.Time.Now()
	if s.out, err = NewWriter(w, header); err != nil {
		return err
	}
	var broken []string
	for batch := range slices.Chunk(listed, saveBatch) {
		var plain [saveBatch]bool
		for i, r := range batch {
			plain[i] = !r.Entry.Has(entry.Deadline | entry.Linked | entry.Negative)
		}
		for i, r := range batch {
			saved, err := s.addIfReadable(r, plain[i])
			if err != nil {
				return err
			}
			if !saved {
				_, provides := r.Entry.Member().Names()
				broken = append(broken, provides...)
			}
		}
	}
	for _, tag := range append(broken, stopWatching()...) {
		if err := s.out.Add(&Entry{Omitted: true, Provides: []string{tag}}); err != nil {
			return err
		}
	}
	if c.Contents.Closed.Load() {
		return c.ErrClosed // Close has been emptying the cache, and this must not pass for all of it
	}
	return s.out.Finish()
}

// doomed reports whether e only awaits its last release to be deleted.
func (c *Cache[K, V]) doomed(e *entry.Entry[K, V]) bool {
	hold := e.Links().Hold
	if hold == nil {
		return false
	}
	var at table.Cursor[K, V]
	c.Contents.Lock(&at, e.Key)
	defer at.Unlock()
	return hold.Doomed
}

func (s *saver[K, V]) addIfReadable(r upkeep.Ranked[K, V], plain bool) (saved bool, err error) {
	c := s.cache
	if c.Hold != nil {
		held, release := c.Hold(r.Entry.Key)
		defer release()
		r.Entry, plain = held, false
	}
	if !plain && (!c.Contents.Readable(r.Entry) || c.doomed(r.Entry)) {
		return false, nil
	}
	return true, s.add(r)
}

func (s *saver[K, V]) add(r upkeep.Ranked[K, V]) (err error) {
	e, record := r.Entry, &s.record
	key := e.Key
	if s.suspectKeys { // the user's code encodes it, and may keep it
		key = e.OwnKey()
	}
	if record.Key, err = s.appendKey(record.Key[:0], key); err != nil {
		return fmt.Errorf("encoding a key: %w", err)
	}
	if record.Value, err = s.value.Append(record.Value[:0], e.Value); err != nil {
		return fmt.Errorf("encoding a value: %w", err)
	}
	if record.State, record.Cost = uint8(r.State), 1; s.cache.keepsCosts() {
		record.Cost = e.Cost()
	}
	for i, field := range savedFields {
		record.Times[i] = s.timeOf(e, field, Time(i))
	}
	record.Tags, record.Provides = e.Member().Names()
	return s.out.Add(record)
}

func (s *saver[K, V]) timeOf(e *entry.Entry[K, V], field entry.Field, as Time) time.Duration {
	switch t := e.Time(field, None); {
	case !e.Has(field), as == MissTime && t < 0:
		return None
	case as.IsMoment():
		return clock.Between(s.savedAt, t)
	default:
		return min(t, ownForever)
	}
}
