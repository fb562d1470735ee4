package footprint

import (
	"reflect"
	"sync"
	"unsafe"
)

// scratch is a walk's working memory. Between walks it points into no value.
type scratch struct {
	todo []pending

	// claims is an open-addressed set of what has been seen. Only the claims of the
	// present round count, so it never has to be cleared.
	claims  []claim
	claimed int
	round   uint32

	recent [16]struct {
		typ  unsafe.Pointer
		plan *plan
	}
}

type claim struct {
	address     uintptr
	kind, round uint32
	amount      int64
}

// The kind of a claim is one of these or a plan's id, since a struct and its first field
// have one address.
const (
	arrayClaim    = 1 << 30
	mapClaim      = arrayClaim + 1
	elementsClaim = 1 << 31 // beside a plan's id
)

const minClaims, maxPooled = 64, 1 << 14

var scratches = sync.Pool{New: func() any { return &scratch{claims: make([]claim, minClaims), round: 1} }}

func (w *walk) borrow() {
	if w.scratch == nil {
		w.scratch = scratches.Get().(*scratch)
	}
}

func (w *walk) release() {
	s := w.scratch
	clear(s.todo)
	s.todo, s.claimed, s.round, w.scratch = s.todo[:0], 0, s.round+1, nil
	if s.round != 0 && len(s.claims) <= maxPooled && cap(s.todo) <= maxPooled {
		scratches.Put(s)
	}
}

// push follows a claim or planOf, which have borrowed the scratch.
func (w *walk) push(p pending) { w.todo = append(w.todo, p) }

// claim returns by how much amount exceeds every earlier claim to the same thing.
func (w *walk) claim(address uintptr, kind uint32, amount int64) int64 {
	w.borrow()
	c := w.find(address, kind)
	if c.round == w.round {
		extra := max(0, amount-c.amount)
		c.amount += extra
		return extra
	}
	*c = claim{address, kind, w.round, amount}
	if w.claimed++; 2*w.claimed > len(w.claims) {
		w.grow()
	}
	return amount
}

func (s *scratch) find(address uintptr, kind uint32) *claim {
	for i := hashOf(address); ; i++ {
		c := &s.claims[i&uint32(len(s.claims)-1)]
		if c.round != s.round || c.address == address && c.kind == kind {
			return c
		}
	}
}

func (s *scratch) grow() {
	old := s.claims
	s.claims = make([]claim, 2*len(old))
	for _, c := range old {
		if c.round == s.round {
			*s.find(c.address, c.kind) = c
		}
	}
}

func (w *walk) planOf(v any) *plan {
	w.borrow()
	typ := typeOf(v)
	r := &w.recent[hashOf(uintptr(typ))>>28]
	if r.typ != typ {
		r.typ, r.plan = typ, planFor(reflect.TypeOf(v))
	}
	return r.plan
}

func hashOf(address uintptr) uint32 { return uint32(uint64(address) * 0x9e3779b97f4a7c15 >> 32) }
