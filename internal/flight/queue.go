package flight

// queue is a list whose nodes lie in its members, so that joining it allocates nothing.
type queue[T any] struct{ first, last *node[T] }

type node[T any] struct {
	value      T
	queue      *queue[T] // nil if it is in none
	prev, next *node[T]
}

func (q *queue[T]) push(n *node[T], value T) {
	*n = node[T]{value: value, queue: q, prev: q.last}
	if q.last != nil {
		q.last.next = n
	} else {
		q.first = n
	}
	q.last = n
}

// remove takes the node out of its queue, and reports whether it was in one.
func (n *node[T]) remove() bool {
	q := n.queue
	if q == nil {
		return false
	}
	if n.prev != nil {
		n.prev.next = n.next
	} else {
		q.first = n.next
	}
	if n.next != nil {
		n.next.prev = n.prev
	} else {
		q.last = n.prev
	}
	*n = node[T]{}
	return true
}
