package simulator

import "slices"

// A replay spends its time finding, adding and dropping keys, and most of that waiting for memory.
// So the store is a chained hash table that touches few cache lines: entries sit in one pointer-free
// slice with all their links beside them, and neighboring keys, such as the blocks of one disk read,
// get neighboring buckets.

const (
	minBucketsLog = neighborsLog
	// bucketsPerEntry is the least that the table keeps, so that most misses find an empty bucket.
	bucketsPerEntry = 4
	// neighborsLog makes 64 consecutive keys share a hash, and so four cache lines of buckets.
	neighborsLog = 6
	maxEntries   = 1 << 29
)

type entry struct {
	key          uint64
	size         uint32
	chain        Slot   // the next in its bucket, or among the free slots
	newer, older Slot   // its links in a queue
	queue        uint16 // an index into store.queues, or 0
	resident     bool
	awaitsFill   bool // added by a read, and neither hit nor written since
}

type store struct {
	entries []entry
	buckets []Slot
	shift   uint8 // leaves as many bits of a hash as index a bucket
	free    Slot
	queues  []*Queue
	len     int
	size    int64
}

func newStore() store {
	return store{
		entries: make([]entry, 1), // slot None is never resident
		buckets: make([]Slot, 1<<minBucketsLog),
		shift:   64 - minBucketsLog,
		queues:  make([]*Queue, 1),
	}
}

func (s *store) bucket(key uint64) *Slot {
	group := key >> neighborsLog
	hash := (group ^ group>>32) * 0x9e3779b97f4a7c15
	return &s.buckets[hash>>(s.shift&63)^key&(1<<neighborsLog-1)]
}

func (s *store) find(key uint64) Slot {
	slot := *s.bucket(key)
	for slot != None && s.entries[slot].key != key {
		slot = s.entries[slot].chain
	}
	return slot
}

// insert adds a key that is not there.
func (s *store) insert(key uint64, size uint32) Slot {
	if s.len > len(s.buckets)/bucketsPerEntry {
		s.grow()
	}
	slot := s.free
	if slot == None {
		slot = s.extend()
	} else {
		s.free = s.entries[slot].chain
	}
	first := s.bucket(key)
	s.entries[slot] = entry{key: key, size: size, chain: *first, resident: true}
	*first = slot
	s.len++
	s.size += int64(size)
	return slot
}

func (s *store) extend() Slot {
	s.entries = append(s.entries, entry{})
	return Slot(len(s.entries) - 1)
}

func (s *store) grow() {
	if s.len >= maxEntries {
		panic(fault("a cache cannot hold more than 2^29 entries; sample the trace"))
	}
	s.buckets = make([]Slot, 2*len(s.buckets))
	s.shift--
	// Left to append, a long slice would grow by a quarter, and be copied three times as often.
	s.entries = slices.Grow(s.entries, s.len)
	for slot := range s.entries {
		if e := &s.entries[slot]; e.resident {
			first := s.bucket(e.key)
			e.chain, *first = *first, Slot(slot)
		}
	}
}

func (s *store) remove(slot Slot) {
	e := &s.entries[slot]
	s.unlink(e)
	link := s.bucket(e.key)
	for *link != slot {
		link = &s.entries[*link].chain
	}
	*link = e.chain
	e.resident, e.chain, s.free = false, s.free, slot
	s.len--
	s.size -= int64(e.size)
}

func (s *store) resize(slot Slot, size uint32) {
	e := &s.entries[slot]
	change := int64(size) - int64(e.size)
	e.size = size
	s.size += change
	if e.queue != 0 {
		s.queues[e.queue].size += change
	}
}

func (s *store) unlink(e *entry) {
	if e.queue == 0 {
		return
	}
	q := s.queues[e.queue]
	q.len--
	q.size -= int64(e.size)
	s.entries[e.newer].older = e.older
	s.entries[e.older].newer = e.newer
	e.queue = 0
}
