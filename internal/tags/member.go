package tags

import (
	"slices"
	"sync/atomic"

	"github.com/winnow/winnow/internal/sets"
)

// Member is one entry's part in the index. It joins the index at most once.
type Member struct {
	// Hash lets the owner find the entry again.
	Hash uint32

	withdrawn bool // what it provides has been invalidated
	bytes     int64
	links     []link
	provides  []string
}

// link puts a member on one group's list.
type link struct {
	tag        string
	member     *Member
	group      *group
	prev, next *link
}

// group lists apart the members that provide tags, so that retiring it visits
// those alone.
type group struct {
	retired           atomic.Bool
	tag               string
	leaves, providers *link
}

// NewMember returns a member that is not yet in an index, or nil if it would
// neither carry nor provide a tag.
func NewMember(hash uint32, tags, provides []string) *Member {
	if len(tags)+len(provides) == 0 {
		return nil
	}
	m := &Member{Hash: hash, links: make([]link, len(tags)), provides: slices.Clone(provides)}
	for i, tag := range tags {
		m.links[i] = link{tag: tag, member: m}
	}
	return m
}

// Retired reports whether a tag of the member, which must have joined an index,
// has been invalidated. It takes no lock. A nil member is never retired.
func (m *Member) Retired() bool {
	if m == nil {
		return false
	}
	for i := range m.links {
		if m.links[i].group.retired.Load() {
			return true
		}
	}
	return false
}

// Names returns copies of the tags that the member carries and provides.
func (m *Member) Names() (tags, provides []string) {
	if m == nil {
		return nil, nil
	}
	for i := range m.links {
		tags = append(tags, m.links[i].tag)
	}
	return tags, slices.Clone(m.provides)
}

// SameNames reports whether two members, which may be nil, carry and provide the same tags.
func (m *Member) SameNames(other *Member) bool {
	sameSet := func(a, b []string) bool { return slices.Equal(sets.Union(a, nil), sets.Union(b, nil)) }
	tags, provides := m.Names()
	otherTags, otherProvides := other.Names()
	return sameSet(tags, otherTags) && sameSet(provides, otherProvides)
}

func (g *group) listFor(l *link) **link {
	if len(l.member.provides) > 0 {
		return &g.providers
	}
	return &g.leaves
}

func (g *group) first() *link {
	if g.leaves != nil {
		return g.leaves
	}
	return g.providers
}

func (g *group) add(l *link) {
	head := g.listFor(l)
	l.group, l.next = g, *head
	if l.next != nil {
		l.next.prev = l
	}
	*head = l
}

func (g *group) remove(l *link) {
	if l.prev != nil {
		l.prev.next = l.next
	} else {
		*g.listFor(l) = l.next
	}
	if l.next != nil {
		l.next.prev = l.prev
	}
	l.prev, l.next = nil, nil
}
