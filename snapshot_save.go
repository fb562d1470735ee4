package winnow

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/snapshot"
	"github.com/winnow/winnow/internal/table"
)

// Saving lists the entries first, and then encodes them with no lock held. Keys
// and values never change, so the list needs no copies.
//
// A dependent must not come back without the very provider that it was made from.
// So the snapshot ends with the tags whose provider was left out, or came or went
// during the save, and a restore drops the entries that carry them.

// saveBatch entries are first touched in a loop of their own, so that their cache misses overlap.
const saveBatch = 64

// saver is one save under way.
type saver[K comparable, V any] struct {
	codecs[K, V]
	out     *snapshot.Writer
	savedAt time.Duration
	record  snapshot.Entry
}

func (c *Cache[K, V]) save(w io.Writer) (err error) {
	if c.closed.Load() {
		return ErrClosed
	}
	stopWatching := c.tags.WatchProviders()
	defer stopWatching()
	listed := c.byRank()

	s := saver[K, V]{codecs: c.options.codecs()}
	header := snapshot.Header{
		WindowShare: c.windowShare(), Costs: c.options.Cost != nil, Expiry: c.expiresByDefault(),
		Key: encodingOf(s.key), Value: encodingOf(s.value),
	}
	// In this order, a pause between the two can only shorten a life.
	header.SavedAt, s.savedAt = c.time.date(), c.time.now()
	if s.out, err = snapshot.NewWriter(w, header); err != nil {
		return err
	}
	var broken []string
	for batch := range slices.Chunk(listed, saveBatch) {
		var plain [saveBatch]bool
		for i, r := range batch {
			plain[i] = !r.entry.Has(entry.Deadline | entry.Linked | entry.Negative)
		}
		for i, r := range batch {
			if plain[i] || c.readable(r.entry) && !c.doomed(r.entry) {
				if err := s.add(r); err != nil {
					return err
				}
			} else {
				_, provides := memberOf(r.entry).Names()
				broken = append(broken, provides...)
			}
		}
	}
	for _, tag := range append(broken, stopWatching()...) {
		if err := s.out.Add(&snapshot.Entry{Omitted: true, Provides: []string{tag}}); err != nil {
			return err
		}
	}
	if c.closed.Load() {
		return ErrClosed // Close has been emptying the cache, and this must not pass for all of it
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
	c.table.Lock(&at, c.table.Hash(e.Key), e.Key)
	defer at.Unlock()
	return hold.Doomed
}

func (c *Cache[K, V]) windowShare() float64 {
	c.upkeep.mu.Lock()
	defer c.upkeep.mu.Unlock()
	return c.upkeep.policy.WindowShare()
}

func (s *saver[K, V]) add(r rankedEntry[K, V]) (err error) {
	e, record := r.entry, &s.record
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
	record.State, record.Cost = uint8(r.state), e.Cost()
	for i, field := range savedFields {
		record.Times[i] = s.timeOf(e, field, snapshot.Time(i))
	}
	record.Tags, record.Provides = memberOf(e).Names()
	return s.out.Add(record)
}

func (s *saver[K, V]) timeOf(e *entry.Entry[K, V], field entry.Field, as snapshot.Time) time.Duration {
	t := e.Time(field, snapshot.None)
	if t != snapshot.None && as.IsMoment() {
		return between(s.savedAt, t)
	}
	return t
}
