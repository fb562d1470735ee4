package fills

// history is what is known of a key.
type history struct {
	tag           uint32 // zero in a free place
	missAt, hitAt uint32 // the reads that await a write
	lastMissAt    uint16
	origin        origin
	marks         marks
}

// origin is how a key came into the cache.
type origin uint8

const (
	unknown    origin = iota // it was there before the first call that is remembered
	plainWrite               // and no miss of it has been followed by a write
	afterMiss                // plus the delay from its last miss to the write
)

type marks uint8

const (
	missOpen     marks = 1 << iota // missed, and not written since
	loadBegun                      // by a loading call
	justAnswered                   // written after a miss, and not hit since
	hitOpen                        // hit after that, and not written since
	deleted
)

func (h *history) has(m marks) bool { return h.marks&m != 0 }

const ways = 4

// table forgets the least recent key of a group, so that a flood of keys that are
// seen once leaves the popular ones known.
type table [][ways]history

func newTable(keys int) table { return make(table, keys/ways) }

func (t table) locate(key uint64) (group *[ways]history, tag uint32) {
	return &t[key&uint64(len(t)-1)], max(uint32(key^key>>32), 1)
}

func (t table) find(key uint64) *history {
	group, tag := t.locate(key)
	for i := range group {
		if group[i].tag == tag {
			return &group[i]
		}
	}
	return nil
}

// use finds or adds the key, and makes it the most recent.
func (t table) use(key uint64) *history {
	group, tag := t.locate(key)
	moved := history{tag: tag}
	for i := range group {
		if group[i], moved = moved, group[i]; moved.tag == tag {
			group[0] = moved
			break
		}
	}
	return &group[0]
}
