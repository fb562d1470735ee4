// Package ranking keeps slots in order of a rank that can change.
package ranking

import "cmp"

// arity of 4 halves the depth of a binary heap, and keeps siblings within two cache lines.
const arity = 4

// Heap is a priority queue of small non-negative integers. Among equal ranks, the slot that was
// ranked first comes first. The zero value is empty.
type Heap[Slot ~int32, Rank cmp.Ordered] struct {
	nodes  []node[Slot, Rank]
	places []int32 // by slot: its index in nodes plus one, or 0
	clock  uint64
}

type node[Slot ~int32, Rank cmp.Ordered] struct {
	rank Rank
	time uint64
	slot Slot
}

func (n *node[Slot, Rank]) before(other *node[Slot, Rank]) bool {
	return n.rank < other.rank || n.rank == other.rank && n.time < other.time
}

// Len returns the number of slots.
func (h *Heap[Slot, Rank]) Len() int { return len(h.nodes) }

// Min returns the slot with the lowest rank. The heap must not be empty.
func (h *Heap[Slot, Rank]) Min() (Slot, Rank) { return h.nodes[0].slot, h.nodes[0].rank }

// Pop removes what [Heap.Min] returns.
func (h *Heap[Slot, Rank]) Pop() (Slot, Rank) {
	s, rank := h.Min()
	h.Remove(s)
	return s, rank
}

// Rank returns the rank of a slot that is in the heap.
func (h *Heap[Slot, Rank]) Rank(s Slot) Rank { return h.nodes[h.places[s]-1].rank }

// Set adds a slot, or changes its rank.
func (h *Heap[Slot, Rank]) Set(s Slot, rank Rank) {
	for len(h.places) <= int(s) {
		h.places = append(h.places, 0)
	}
	h.clock++
	n := node[Slot, Rank]{rank, h.clock, s}
	i := int(h.places[s]) - 1
	if i < 0 {
		i = len(h.nodes)
		h.nodes = append(h.nodes, n)
	}
	h.settle(i, n)
}

// Remove takes a slot out, if it is there.
func (h *Heap[Slot, Rank]) Remove(s Slot) {
	if int(s) >= len(h.places) || h.places[s] == 0 {
		return
	}
	i, last := int(h.places[s])-1, len(h.nodes)-1
	h.places[s] = 0
	n := h.nodes[last]
	h.nodes = h.nodes[:last]
	if i < last {
		h.settle(i, n)
	}
}

// settle moves the hole at i up or down until n belongs there.
func (h *Heap[Slot, Rank]) settle(i int, n node[Slot, Rank]) {
	for i > 0 && n.before(&h.nodes[(i-1)/arity]) {
		parent := (i - 1) / arity
		h.put(i, h.nodes[parent])
		i = parent
	}
	for first := i*arity + 1; first < len(h.nodes); first = i*arity + 1 {
		least := first
		for child := first + 1; child < min(first+arity, len(h.nodes)); child++ {
			if h.nodes[child].before(&h.nodes[least]) {
				least = child
			}
		}
		if !h.nodes[least].before(&n) {
			break
		}
		h.put(i, h.nodes[least])
		i = least
	}
	h.put(i, n)
}

func (h *Heap[Slot, Rank]) put(i int, n node[Slot, Rank]) {
	h.nodes[i] = n
	h.places[n.slot] = int32(i + 1)
}
