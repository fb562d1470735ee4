package tags

import (
	"unsafe"

	"github.com/winnow/winnow/internal/footprint"
)

// groupsByTag is a map that can give memory back, which Go's cannot: its groups move to
// a new map, a few at a time.
type groupsByTag struct {
	current, old map[string]*group
	most         int // that current has held
}

func (m *groupsByTag) len() int { return len(m.current) + len(m.old) }

func (m *groupsByTag) get(tag string) *group {
	if g := m.current[tag]; g != nil {
		return g
	}
	return m.old[tag]
}

func (m *groupsByTag) add(g *group) {
	if m.current == nil {
		m.current = make(map[string]*group)
	}
	m.current[g.tag] = g
	m.most = max(m.most, len(m.current))
}

func (m *groupsByTag) remove(tag string) {
	delete(m.current, tag)
	delete(m.old, tag)
}

// Shrink gives back the room of tags that have gone, if that is half of it. It moves no
// more than budget tags, and reports whether that was enough.
func (x *Index[P]) Shrink(budget int) (done bool) {
	x.mu.Lock()
	defer x.mu.Unlock()
	m := &x.groups
	if m.old == nil && 2*len(m.current) <= m.most {
		*m = groupsByTag{old: m.current}
	}
	for tag, g := range m.old {
		if budget--; budget < 0 {
			return false
		}
		delete(m.old, tag)
		m.add(g)
	}
	m.old = nil
	return true
}

// A map is about five eighths full, and has a control byte for each slot.
const bytesInMap = int64(unsafe.Sizeof("")+unsafe.Sizeof(&group{})+1) * 8 / 5

// Bytes returns the memory that was put down to m, which may be nil.
func (m *Member) Bytes() int64 {
	if m == nil {
		return 0
	}
	return m.bytes
}

// Measure works out the memory that a new member, which may be nil, is about to take in the index.
// A tag's group is put down to the member that starts it, and to those that replace that member.
func (x *Index[P]) Measure(m *Member) {
	if m == nil {
		return
	}
	bytes := footprint.Allocation(unsafe.Sizeof(*m), true) +
		footprint.Allocation(uintptr(cap(m.links))*unsafe.Sizeof(link{}), true) +
		footprint.Allocation(uintptr(cap(m.provides))*unsafe.Sizeof(""), true)
	for _, tag := range m.provides {
		bytes += footprint.Text(tag)
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for i := range m.links {
		tag := m.links[i].tag
		bytes += footprint.Text(tag)
		if g := x.groups.get(tag); g == nil || g.first().next == nil && g.first().member.Hash == m.Hash {
			bytes += footprint.Allocation(unsafe.Sizeof(*g), true) + bytesInMap
		}
	}
	m.bytes = bytes
}
