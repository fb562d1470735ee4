package tags

import "hash/maphash"

const stampCount = 4096

// stamps remembers when each tag was last invalidated, in a fixed space. It may
// err on the late side, which discards a load that could have been kept, but
// never on the early side.
//
// A cell knows its latest tag exactly. So a tag is blamed for its neighbours only
// once two of them have been invalidated during a load, and one that is
// invalidated all the time cannot keep another from ever being stored.
type stamps struct {
	seed  maphash.Seed
	cells [stampCount]struct {
		hash           uint64
		latest, others Ticket
	}
}

func newStamps() *stamps { return &stamps{seed: maphash.MakeSeed()} }

// set needs tickets that never go down.
func (s *stamps) set(tag string, at Ticket) {
	hash := maphash.String(s.seed, tag)
	cell := &s.cells[hash%stampCount]
	if cell.hash != hash {
		cell.hash, cell.others = hash, cell.latest
	}
	cell.latest = at
}

func (s *stamps) latest(tag string) Ticket {
	hash := maphash.String(s.seed, tag)
	cell := &s.cells[hash%stampCount]
	if cell.hash == hash {
		return cell.latest
	}
	return cell.others
}
