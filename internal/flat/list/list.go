// Package list provides doubly linked lists whose links are array indexes.
// A link takes four bytes, and the garbage collector has nothing to follow.
package list

import (
	"iter"
	"math"

	"github.com/winnow/winnow/internal/flat/paged"
)

// None is the index that stands for no node.
const None uint32 = math.MaxUint32

// Node is a value and its place in at most one list.
type Node[T any] struct {
	prev, next uint32
	Value      T
}

// List is the ends of a chain of nodes in a [Pool]. The zero value is empty.
type List struct {
	front, back uint32 // index plus one, so that zero is None
	length      int
}

// Len returns the number of nodes in the list.
func (l *List) Len() int { return l.length }

// Front returns the index of the first node, or [None].
func (l *List) Front() uint32 { return l.front - 1 }

// Back returns the index of the last node, or [None].
func (l *List) Back() uint32 { return l.back - 1 }

// Pool holds the nodes of any number of lists. The caller picks the indexes,
// and knows which list a node is in. The zero value is empty.
type Pool[T any] struct {
	paged.Array[Node[T]]
}

// PushFront puts node i, which is in no list, first in l.
func (p *Pool[T]) PushFront(l *List, i uint32) {
	n := p.At(i)
	n.prev, n.next = None, l.Front()
	if n.next == None {
		l.back = i + 1
	} else {
		p.At(n.next).prev = i
	}
	l.front = i + 1
	l.length++
}

// PushBack puts node i, which is in no list, last in l.
func (p *Pool[T]) PushBack(l *List, i uint32) {
	n := p.At(i)
	n.prev, n.next = l.Back(), None
	if n.prev == None {
		l.front = i + 1
	} else {
		p.At(n.prev).next = i
	}
	l.back = i + 1
	l.length++
}

// Remove takes node i out of l. Its value stays.
func (p *Pool[T]) Remove(l *List, i uint32) {
	n := p.At(i)
	if n.prev == None {
		l.front = n.next + 1
	} else {
		p.At(n.prev).next = n.next
	}
	if n.next == None {
		l.back = n.prev + 1
	} else {
		p.At(n.next).prev = n.prev
	}
	l.length--
}

// MoveToFront makes node i, which is in l, the first.
func (p *Pool[T]) MoveToFront(l *List, i uint32) {
	n := p.At(i)
	if n.prev == None {
		return
	}
	p.At(n.prev).next = n.next
	if n.next == None {
		l.back = n.prev + 1
	} else {
		p.At(n.next).prev = n.prev
	}
	n.prev, n.next = None, l.Front()
	p.At(n.next).prev = i
	l.front = i + 1
}

// Replace puts node to, which is in no list, in the place of node from in l.
func (p *Pool[T]) Replace(l *List, from, to uint32) {
	old, n := p.At(from), p.At(to)
	if n.prev = old.prev; n.prev == None {
		l.front = to + 1
	} else {
		p.At(n.prev).next = to
	}
	if n.next = old.next; n.next == None {
		l.back = to + 1
	} else {
		p.At(n.next).prev = to
	}
}

// Next returns the index of the node behind i, which is in a list, or [None].
func (p *Pool[T]) Next(i uint32) uint32 { return p.At(i).next }

// Prev returns the index of the node ahead of i, which is in a list, or [None].
func (p *Pool[T]) Prev(i uint32) uint32 { return p.At(i).prev }

// Forward yields the indexes in l from front to back.
func (p *Pool[T]) Forward(l *List) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i := l.Front(); i != None && yield(i); {
			i = p.At(i).next
		}
	}
}

// Backward yields the indexes in l from back to front.
func (p *Pool[T]) Backward(l *List) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		for i := l.Back(); i != None && yield(i); {
			i = p.At(i).prev
		}
	}
}
