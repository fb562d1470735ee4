package timerwheel

import "fmt"

// Check walks the wheel's inner structure and returns the first fault it finds.
// It is meant for tests: it takes time in proportion to the largest ID.
func (w *Wheel) Check() error {
	if err := w.lists.check(); err != nil {
		return fmt.Errorf("timerwheel: %w", err)
	}
	now := tickAt(w.now)
	for level, slots := range w.lists.occupied {
		for slot := range slotsPerLevel {
			marked, empty := slots>>slot&1 == 1, w.lists.empty(bucket(level, slot))
			if marked == empty {
				return fmt.Errorf("timerwheel: level %d, slot %d: marked occupied is %t, but empty is %t", level, slot, marked, empty)
			}
			if marked && now.bucketStart(level, slot) <= now {
				return fmt.Errorf("timerwheel: level %d, slot %d holds timers, but its time has passed", level, slot)
			}
		}
	}
	return nil
}

func (l *lists) check() error {
	listed := 0
	for head := pending; head < firstTimer; head++ {
		n, err := l.walk(head)
		if err != nil {
			return fmt.Errorf("list %d: %w", head, err)
		}
		listed += n
	}
	linked := 0
	for id := range ID(l.timers.Len()) {
		if *l.timers.At(id) != (node{}) {
			linked++
		}
	}
	if listed != l.count || linked != l.count {
		return fmt.Errorf("the count is %d, but %d timers are in lists and %d have links", l.count, listed, linked)
	}
	return nil
}

// walk counts a list's timers. It ends even on a broken list, because the step
// that enters a cycle a second time finds a wrong link back.
func (l *lists) walk(head ref) (timers int, err error) {
	for at := head; ; timers++ {
		next := l.node(at).next
		if next != head && (next < firstTimer || next-firstTimer >= ref(l.timers.Len())) {
			return 0, fmt.Errorf("node %d leads out of the list, to %d", at, next)
		}
		if back := l.node(next).prev; back != at {
			return 0, fmt.Errorf("node %d leads to %d, which leads back to %d", at, next, back)
		}
		if next == head {
			return timers, nil
		}
		at = next
	}
}
