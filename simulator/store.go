package simulator

// A replay spends its time finding, adding and dropping keys, so the store is built for that alone.
// Entries sit in one pointer-free slice, with their list links beside them. The index is a linear
// probing table of 8-byte cells, each holding the top half of a key's hash and the entry's slot. A
// cell's home follows from its own hash bits, so neither a miss, a deletion nor growth has to look
// at other entries, and a deletion closes its gap instead of leaving a tombstone.

const (
	minCellsLog = 4
	// cellsPerEntry is the least that the index keeps. Probes are then nearly always one cell long,
	// and so predictable.
	cellsPerEntry = 4
	maxEntries    = 1 << 29
)

type entry struct {
	key          uint64
	size         uint32
	newer, older Slot   // links in a queue; older also chains the free slots
	queue        uint16 // an index into store.queues, or 0
	resident     bool
	awaitsFill   bool // added by a read, and neither hit nor written since
}

type cell struct {
	hash uint32
	slot Slot
}

type store struct {
	entries []entry
	cells   []cell
	shift   uint8 // turns a hash into its home cell
	free    Slot
	queues  []*Queue
	len     int
	size    int64
}

func newStore() store {
	return store{
		entries: make([]entry, 1), // slot None is never resident
		cells:   make([]cell, 1<<minCellsLog),
		shift:   32 - minCellsLog,
		queues:  make([]*Queue, 1),
	}
}

// spread is Fibonacci hashing, which gives runs of block numbers cells of their own.
func spread(key uint64) uint32 {
	return uint32((key ^ key>>32) * 0x9e3779b97f4a7c15 >> 32)
}

func (s *store) find(key uint64) Slot {
	hash, mask := spread(key), uint32(len(s.cells)-1)
	for i := hash >> (s.shift & 31); ; i = (i + 1) & mask {
		c := s.cells[i]
		if c.slot == None || c.hash == hash && s.entries[c.slot].key == key {
			return c.slot
		}
	}
}

// insert adds a key that is not there.
func (s *store) insert(key uint64, size uint32) Slot {
	if s.len >= len(s.cells)/cellsPerEntry {
		s.grow()
	}
	slot := s.free
	if slot == None {
		slot = s.extend()
	} else {
		s.free = s.entries[slot].older
	}
	s.entries[slot] = entry{key: key, size: size, resident: true}
	s.place(cell{spread(key), slot})
	s.len++
	s.size += int64(size)
	return slot
}

func (s *store) extend() Slot {
	s.entries = append(s.entries, entry{})
	return Slot(len(s.entries) - 1)
}

func (s *store) place(c cell) {
	mask := uint32(len(s.cells) - 1)
	i := c.hash >> (s.shift & 31)
	for s.cells[i].slot != None {
		i = (i + 1) & mask
	}
	s.cells[i] = c
}

func (s *store) grow() {
	if s.len >= maxEntries {
		panic(fault("a cache cannot hold more than 2^29 entries; sample the trace"))
	}
	old := s.cells
	s.cells = make([]cell, 2*len(old))
	s.shift--
	for _, c := range old {
		if c.slot != None {
			s.place(c)
		}
	}
}

func (s *store) remove(slot Slot) {
	e := &s.entries[slot]
	s.unlink(e)
	e.resident, e.older, s.free = false, s.free, slot
	s.len--
	s.size -= int64(e.size)

	cells, shift, mask := s.cells, s.shift&31, uint32(len(s.cells)-1)
	gap := spread(e.key) >> shift
	for cells[gap].slot != slot {
		gap = (gap + 1) & mask
	}
	for i := (gap + 1) & mask; cells[i].slot != None; i = (i + 1) & mask {
		if home := cells[i].hash >> shift; (i-home)&mask >= (i-gap)&mask {
			cells[gap], gap = cells[i], i
		}
	}
	cells[gap] = cell{}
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
