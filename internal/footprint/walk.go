package footprint

import (
	"sync/atomic"
	"unsafe"
)

const (
	// maxObjects bounds the pointers and map entries that one walk follows, and so its
	// time, to about a tenth of a second. The limit bounds the elements of slices.
	maxObjects = 1 << 20
	// Smaller strings and flat slices are counted each time they are met, which spares
	// most values the set of what has been seen.
	minTracked = 1 << 10
	// A slice is doubted if it uses under an eighth of its array, and leaves this much.
	minSlack = 64 << 10
)

// walk is the measurement of one value. It keeps a list of what is left to scan, so
// that no depth of value can overflow the stack.
type walk struct {
	bytes, limit int64
	objects      int
	key          bool
	landmark     landmark
	doubt        Doubt // the first
	*scratch           // nil until it is needed
}

// pending is so many values that lie side by side, or else a map.
type pending struct {
	at    unsafe.Pointer
	count int
	plan  *plan
	from  *step // set for a map
}

type sliceHeader struct {
	data     unsafe.Pointer
	len, cap int
}

// scan counts what the value at p points to directly, and lists what lies beyond.
func (w *walk) scan(p unsafe.Pointer, plan *plan) {
	for i := range plan.steps {
		s := &plan.steps[i]
		at := unsafe.Add(p, s.offset)
		switch s.kind {
		case stringStep:
			w.text(*(*string)(at), s)
		case sliceStep:
			w.slice(*(*sliceHeader)(at), s)
		case arrayStep:
			for j := range uintptr(s.length) {
				w.scan(unsafe.Add(at, j*s.elem.size), s.elem)
			}
		case pointerStep:
			w.pointer(atomic.LoadPointer((*unsafe.Pointer)(at)), s.elem, s)
		case mapStep:
			if m := *(*unsafe.Pointer)(at); m != nil && w.claim(uintptr(m), mapClaim, 1) > 0 {
				w.push(pending{at: m, from: s})
			}
		case anyStep:
			w.dynamic(*(*any)(at), s)
		case interfaceStep:
			w.dynamic(*(*interface{ method() })(at), s) // all with methods are laid out alike
		case atomicValueStep:
			w.dynamic((*atomic.Value)(at).Load(), s)
		case hiddenPointerStep:
			if to := atomic.LoadPointer((*unsafe.Pointer)(at)); to != nil && !static(to) {
				w.suspect(s, s.problem)
			}
		case hiddenStep:
			w.suspect(s, s.problem)
		}
	}
}

// onStack lets what p points to stay on the stack. The compiler cannot tell that an atomic
// load keeps no address. What lies beyond must be on the heap for another reason.
func onStack(p unsafe.Pointer) unsafe.Pointer {
	address := uintptr(p)
	return *(*unsafe.Pointer)(unsafe.Pointer(&address))
}

// finish scans what is listed, until nothing is or a bound is passed.
func (w *walk) finish() {
	for len(w.todo) > 0 && !w.spent() {
		last := &w.todo[len(w.todo)-1]
		next := *last
		if last.count > 1 {
			last.at, last.count = unsafe.Add(last.at, last.plan.size), last.count-1
		} else {
			*last, w.todo = pending{}, w.todo[:len(w.todo)-1]
		}
		if next.from != nil {
			w.entries(next.at, next.from)
		} else {
			w.scan(next.at, next.plan)
		}
	}
	w.release()
}

func (w *walk) spent() bool { return w.bytes > w.limit || w.objects > maxObjects }

func (w *walk) count(at unsafe.Pointer, bytes int64, s *step) {
	w.bytes += bytes
	w.landmark.consider(uintptr(at), bytes, s)
}

func (w *walk) suspect(s *step, problem Problem) {
	if w.doubt.Problem == "" {
		w.doubt = Doubt{s.place, problem}
	}
}

func (w *walk) text(text string, s *step) {
	data, bytes := unsafe.Pointer(unsafe.StringData(text)), Text(text)
	if bytes >= minTracked {
		bytes = w.claim(uintptr(data)+uintptr(len(text)), arrayClaim, bytes)
	}
	w.count(data, bytes, s)
}

// slice does not read past the length, where the slice's owner may be appending.
func (w *walk) slice(h sliceHeader, s *step) {
	if h.cap == 0 || static(h.data) {
		return
	}
	elem := s.elem
	size := uintptr(h.cap) * elem.size
	bytes := Allocation(size, elem.pointers)
	// Only a slice of strings is sure to lead nowhere that leads back.
	flat := len(elem.steps) == 0 || len(elem.steps) == 1 && elem.steps[0].kind == stringStep && elem.size == unsafe.Sizeof("")
	if flat && bytes < minTracked {
		w.count(h.data, bytes, s)
		for i := 0; i < h.len && len(elem.steps) > 0; i++ {
			w.text(*(*string)(unsafe.Add(h.data, uintptr(i)*elem.size)), s)
		}
		return
	}
	// Slices of one array share its end, unless their capacity was cut.
	w.count(h.data, w.claim(uintptr(h.data)+size, arrayClaim, bytes), s)
	if h.len < h.cap/8 && uintptr(h.cap-h.len)*elem.size >= minSlack {
		w.suspect(s, Slack)
	}
	if len(elem.steps) > 0 && !w.spent() {
		w.elements(h, elem)
	}
}

// elements lists those of a slice's elements that have not been seen.
func (w *walk) elements(h sliceHeader, elem *plan) {
	if !elem.pointedTo.Load() || h.len > maxObjects {
		if unseen := int(w.claim(uintptr(h.data), elem.id|elementsClaim, int64(h.len))); unseen > 0 {
			w.push(pending{at: unsafe.Add(h.data, uintptr(h.len-unseen)*elem.size), count: unseen, plan: elem})
		}
		return
	}
	for i := range uintptr(h.len) {
		at := unsafe.Add(h.data, i*elem.size)
		// A pointer claims 1 and a slice 2, so what is new says who came first.
		switch w.claim(uintptr(at), elem.id, 2) {
		case 2:
			w.push(pending{at: at, plan: elem})
		case 1:
			w.bytes -= elem.allocation // it is no object of its own after all
		default:
			w.objects++
		}
	}
}

func (w *walk) pointer(to unsafe.Pointer, elem *plan, s *step) {
	if to == nil || w.key || static(to) || w.claim(uintptr(to), elem.id, 1) == 0 {
		return
	}
	w.objects++
	w.count(to, elem.allocation, s)
	if len(elem.steps) > 0 {
		w.push(pending{at: to, plan: elem})
	}
}

func (w *walk) dynamic(v any, s *step) {
	if v == nil {
		return
	}
	plan, data := w.planOf(v), dataOf(v)
	switch {
	case plan.inWord:
		w.scan(onStack(unsafe.Pointer(&data)), plan)
	case !static(data):
		w.count(data, plan.allocation, s)
		if len(plan.steps) > 0 {
			w.objects++
			w.push(pending{at: data, plan: plan})
		}
	}
}
