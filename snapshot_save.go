package winnow

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/snapshot"
	"github.com/winnow/winnow/internal/table"
	"github.com/winnow/winnow/internal/tags"
)

// Saving lists the entries first, and then encodes them with no lock held. Keys
// and values never change, so the list needs no copies.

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
	began := c.tags.Ticket()
	listed := c.byRank()
	omitted := c.providersBesides(listed)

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
	for batch := range slices.Chunk(listed, saveBatch) {
		var plain [saveBatch]bool
		for i, r := range batch {
			plain[i] = !r.entry.Has(entry.Deadline | entry.Linked | entry.Negative)
		}
		for i, r := range batch {
			if plain[i] || c.readable(r.entry) && !c.doomed(r.entry) && !c.missedInvalidation(r.entry, began) {
				if err := s.add(r); err != nil {
					return err
				}
			} else if m := memberOf(r.entry); m.Provides() {
				omitted = append(omitted, m)
			}
		}
	}
	for _, provider := range omitted {
		_, provides := provider.Names()
		if err := s.out.Add(&snapshot.Entry{Omitted: true, Provides: provides}); err != nil {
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

// missedInvalidation reports whether e has left the table, and one of its tags has
// been invalidated since the ticket. Having left, e does not show that, and could be
// saved beside a newer provider than the one that it was made from.
func (c *Cache[K, V]) missedInvalidation(e *entry.Entry[K, V], since tags.Ticket) bool {
	member := memberOf(e)
	if member == nil || c.tags.Ticket() == since {
		return false
	}
	if present, _ := c.table.Find(e.Key); memberOf(present) == member {
		return false
	}
	c.tags.Lock()
	defer c.tags.Unlock()
	return c.tags.Outdated(member, since)
}

// providersBesides returns the providers that were written too late to be listed,
// though their dependents may have been. One that leaves before this finds it has
// invalidated them by then.
func (c *Cache[K, V]) providersBesides(listed []rankedEntry[K, V]) (others []*tags.Member) {
	if c.tags.Len() == 0 {
		return nil
	}
	known := map[*tags.Member]bool{}
	for _, r := range listed {
		if m := memberOf(r.entry); m.Provides() {
			known[m] = true
		}
	}
	for e := range c.table.All() {
		if m := memberOf(e); m.Provides() && !known[m] {
			others = append(others, m)
		}
	}
	return others
}

func (c *Cache[K, V]) windowShare() float64 {
	c.upkeep.mu.Lock()
	defer c.upkeep.mu.Unlock()
	return c.upkeep.policy.WindowShare()
}

func (s *saver[K, V]) add(r rankedEntry[K, V]) (err error) {
	e, record := r.entry, &s.record
	if record.Key, err = s.appendKey(record.Key[:0], e.Key); err != nil {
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
