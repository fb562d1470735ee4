package timerwheel

import "github.com/winnow/winnow/internal/flat/paged"

// ref names a node in a circular list: either a list's head or a timer. With
// both in one range of numbers, a timer can leave its list without knowing
// which one that is, and so needs nothing but its two links.
type ref uint32

const (
	unlinked    ref = iota // both links of a timer that is in no list
	pending                // timers that Advance has yet to look at
	overdue                // timers set in the past, kept apart so that fire cannot prolong the pass that calls it
	firstBucket            // the buckets follow, level by level
	firstTimer  = firstBucket + levels*slotsPerLevel
)

func bucket(level, slot int) ref { return firstBucket + ref(level*slotsPerLevel+slot) }

type node struct{ prev, next ref }

// lists holds every list of a wheel.
type lists struct {
	occupied [levels]uint64 // a bit for each bucket that is not empty
	count    int            // timers in any list
	timers   paged.Array[node]
	heads    [firstTimer]node
}

func (l *lists) init() {
	for head := pending; head < firstTimer; head++ {
		l.heads[head] = node{head, head}
	}
}

func (l *lists) node(r ref) *node {
	if r < firstTimer {
		return &l.heads[r]
	}
	return l.timers.At(ID(r - firstTimer))
}

func (l *lists) empty(head ref) bool { return l.heads[head].next == head }

// first returns the oldest timer of a list that is not empty.
func (l *lists) first(head ref) ID { return ID(l.heads[head].next - firstTimer) }

// push appends a timer that is in no list.
func (l *lists) push(head ref, id ID) {
	if int(id) >= l.timers.Len() {
		l.timers.Grow(int(id) + 1)
	}
	timer, last := firstTimer+ref(id), l.heads[head].prev
	*l.timers.At(id) = node{last, head}
	l.node(last).next = timer
	l.heads[head].prev = timer
	l.count++
	if last == head {
		l.flipOccupied(head)
	}
}

// remove takes a timer out of its list, if it is in one.
func (l *lists) remove(id ID) {
	if id > maxID || int(id) >= l.timers.Len() {
		return
	}
	timer := l.timers.At(id)
	prev, next := timer.prev, timer.next
	if next == unlinked {
		return
	}
	*timer = node{}
	l.node(prev).next = next
	l.node(next).prev = prev
	l.count--
	if prev == next { // Only the head is left.
		l.flipOccupied(prev)
	}
}

// splice moves all of src to the end of dst, which is not a bucket.
func (l *lists) splice(dst, src ref) {
	if l.empty(src) {
		return
	}
	first, last, tail := l.heads[src].next, l.heads[src].prev, l.heads[dst].prev
	l.node(tail).next, l.node(first).prev = first, tail
	l.node(last).next, l.heads[dst].prev = dst, last
	l.heads[src] = node{src, src}
	l.flipOccupied(src)
}

// flipOccupied records that a list has become empty, or has ceased to be.
func (l *lists) flipOccupied(head ref) {
	if head >= firstBucket {
		i := head - firstBucket
		l.occupied[i/slotsPerLevel] ^= 1 << (i % slotsPerLevel)
	}
}
