package snapshot

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/tags"
	"github.com/winnow/winnow/policy"
)

// staged is an entry that has been read from a snapshot, and is not in the cache.
type staged[K comparable, V any] struct {
	entry *entry.Entry[K, V]
	ties  *ties // nil without tags
	hash  uint32
	state policy.State
}

type ties struct{ tags, provides []string }

func (s staged[K, V]) names() (tags, provides []string) {
	if s.ties == nil {
		return nil, nil
	}
	return s.ties.tags, s.ties.provides
}

// staging is the first half of a restore, which changes nothing in the cache.
type staging[K comparable, V any] struct {
	cache *Cache[K, V]
	codecs[K, V]
	header  Header
	now     time.Duration
	savedAt time.Duration // on the cache's timeline
	room    int64

	entries []staged[K, V]
	broken  []string // tags whose provider is left out
}

// stage reads a whole snapshot, and keeps what is worth trying to install.
func (c *Cache[K, V]) stage(from io.Reader) (*staging[K, V], error) {
	r, err := NewReader(from)
	if err != nil {
		return nil, err
	}
	s := &staging[K, V]{cache: c, codecs: c.codecs(), header: r.Header}
	if err := cmp.Or(r.Header.Key.Expect(encodingOf(s.key), "keys"), r.Header.Value.Expect(encodingOf(s.value), "values")); err != nil {
		return nil, err
	}
	// A save that seems to lie in the future means that a clock is wrong by at
	// least that much. Counting it as time gone by errs toward expiry.
	s.now = c.Contents.Time.Now()
	s.savedAt = clock.Between(c.Contents.Time.Date().Sub(r.Header.SavedAt).Abs(), s.now)
	s.room = c.Contents.Limit.Load() - c.Upkeep.Occupancy().Cost

	var record Entry
	for number := 1; ; number++ {
		if more, err := r.Next(&record); !more {
			return s, err
		}
		kept, err := s.add(&record)
		if err != nil {
			return nil, fmt.Errorf("entry %d: %w", number, err)
		}
		if !kept {
			s.broken = append(s.broken, record.Provides...)
		}
	}
}

func (s *staging[K, V]) add(record *Entry) (kept bool, err error) {
	if record.Omitted {
		return false, nil
	}
	key, err := s.decodeKey(record.Key)
	if err != nil {
		return false, fmt.Errorf("decoding the key: %w", err)
	}
	value, err := s.value.Decode(record.Value)
	if err != nil {
		return false, fmt.Errorf("decoding the value: %w", err)
	}
	c := s.cache
	present, hash := c.Contents.Table.Find(key)
	if present != nil {
		return false, nil
	}
	var x entry.Extras
	if err := s.addTimes(&x, key, value, record); err != nil {
		return false, err
	}
	candidate := staged[K, V]{hash: hash, state: policy.State(record.State)}
	if carried := c.Contents.TagsFor(key, record.Tags); len(carried)+len(record.Provides) > 0 {
		x.Tags, candidate.ties = tags.NewMember(hash, carried, record.Provides), &ties{carried, record.Provides}
	}
	if err := s.addCost(&x, key, value, hash, record); err != nil {
		return false, err
	}
	e := entry.NewWith(key, value, &x)
	// A cold provider is kept, since a hot dependent may yet bring it forward.
	fits := e.Cost() <= s.room
	if !fits && len(record.Provides) == 0 || e.Has(entry.Deadline) && e.Deadline() <= s.now {
		return false, nil
	}
	if fits {
		s.room -= e.Cost()
	}
	candidate.entry = e
	if len(s.entries) == cap(s.entries) {
		s.entries = slices.Grow(s.entries, len(s.entries)) // append's small steps would copy it five times over
	}
	s.entries = append(s.entries, candidate)
	return true, nil
}

func (s *staging[K, V]) addCost(x *entry.Extras, key K, value V, hash uint32, record *Entry) error {
	if !s.header.Costs || !s.cache.keepsCosts() {
		return s.cache.Contents.AddCost(x, key, value, hash, &contents.Draft{})
	}
	if record.Cost != 1 {
		x.Set(entry.Cost, record.Cost)
	}
	return nil
}

// addTimes keeps the saved times that this cache has a use for.
func (s *staging[K, V]) addTimes(x *entry.Extras, key K, value V, record *Entry) error {
	c, times := s.cache, &record.Times
	if times[Deadline] == None && !s.header.Expiry && c.expiresByDefault() {
		if err := s.giveLifetimes(key, value, record); err != nil {
			return err
		}
	}
	switch {
	case times[Deadline] == None || !c.Contents.NotesWrites():
		times[Written] = None
	case times[Written] == None:
		times[Written] = 0
	}
	if times[StoredAt] = min(times[StoredAt], 0); !c.Contents.TrackAge {
		times[StoredAt] = None
	}
	if times[MissTime] == None && c.Contents.Minimize == contents.LoadTime {
		times[MissTime] = times[LoadTime] // all that version 1 has
	}
	if times[MissTime] == None {
		times[MissTime] = 0
	}
	c.Contents.AddMissTime(x, times[MissTime])
	for i, t := range times[:MissTime] {
		if t != None && Time(i).IsMoment() {
			t = clock.Shifted(s.savedAt, t)
		}
		if t == ownForever && Time(i) >= OwnTTL {
			x.SetTime(savedFields[i], clock.Forever)
		} else if t != None {
			x.SetTime(savedFields[i], t)
		}
	}
	if deadline := times[Deadline]; deadline == None || clock.Shifted(s.savedAt, deadline) == clock.Forever {
		x.Drop(entry.Written | entry.Lifetime)
	}
	if !c.Contents.Sliding {
		x.Drop(entry.Lifetime)
	}
	return nil
}

// giveLifetimes treats an entry from a cache that had no expiry as written at the
// save. Otherwise it would escape this cache's TTL for good.
func (s *staging[K, V]) giveLifetimes(key K, value V, record *Entry) error {
	life, refresh, err := s.cache.Contents.DrawLifetimes(key, value, &contents.Draft{})
	if err != nil {
		return err
	}
	times := &record.Times
	times[Deadline], times[Lifetime] = life, life
	times[RefreshAt] = min(times[RefreshAt], refresh)
	return nil
}
