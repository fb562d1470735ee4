// Package footprint measures the heap memory that a value keeps alive.
//
// A type is studied once, and gives a plan: the offsets at which its values point
// to more memory. A walk follows the plans through one value, and counts each
// allocation once, at the size that the allocator gives it.
//
// The walk reads only what nobody should be writing. It does not look into a struct
// that holds a lock, and it loads pointers atomically. What it has to leave out, or
// counts with suspicion, it reports as a [Doubt]. docs/memory.md has the rules.
package footprint

import (
	"math"
	"reflect"
	"sync"
	"sync/atomic"
	"unsafe"
)

// TooLarge is the size of a value whose walk was cut short.
const TooLarge = math.MaxInt64 / 8

// Doubt is a reason why a measurement may be far from the truth.
type Doubt struct {
	Place   string // a field, as in "main.Session.items", or a type
	Problem Problem
}

// Problem is a kind of doubt, in words that follow the name of the place.
type Problem string

// The problems.
const (
	Guarded  Problem = "holds a lock or a channel, so what it points to is not counted"
	Opaque   Problem = "cannot be looked into, so what it holds is not counted"
	Slack    Problem = "is a small part of a large array, and is counted at its capacity"
	Repeated Problem = "seems to be shared by many entries, and is counted for each of them"
	Endless  Problem = "leads to more than a million objects, so the value is not kept"
	Oversize Problem = "takes more memory than the whole limit, so the value is not kept"
)

// Meter measures values of one type. It is safe for concurrent use.
type Meter[T any] struct {
	plan   *plan
	warn   func(Doubt)
	doubts atomic.Pointer[doubts] // nil until it is needed
	keys   bool
	escape *T // always nil; it makes the compiler put what a value points to on the heap
}

type doubts struct {
	warned  sync.Map // of Doubt
	repeats repeats
}

// NewMeter returns a meter that calls warn once for each doubt.
func NewMeter[T any](warn func(Doubt)) *Meter[T] {
	return &Meter[T]{plan: planFor(reflect.TypeFor[T]()), warn: warn}
}

// NewKeyMeter is NewMeter for keys. A pointer in a key names an object that lives and
// changes elsewhere, so it is not followed.
func NewKeyMeter[T comparable](warn func(Doubt)) *Meter[T] {
	m := NewMeter[T](warn)
	m.keys = true
	return m
}

// Measure returns the bytes that *value points to, without those of *value itself. It
// returns TooLarge as soon as they pass the limit. The owner is the hash of the key,
// by which the meter tells a value that is shared from one that is stored again.
func (m *Meter[T]) Measure(value *T, owner uint32, limit int64) int64 {
	if len(m.plan.steps) == 0 {
		return 0
	}
	if m.escape != nil {
		*m.escape = *value
	}
	w := walk{limit: limit, key: m.keys, landmark: landmark{rank: math.MaxFloat32}}
	w.scan(onStack(unsafe.Pointer(value)), m.plan)
	if w.scratch != nil {
		w.finish()
	}
	switch {
	case w.bytes > limit:
		w.bytes, w.doubt = TooLarge, Doubt{w.landmark.place(), Oversize}
	case w.objects > maxObjects:
		w.bytes, w.doubt = TooLarge, Doubt{m.plan.typ.String(), Endless}
	case w.bytes >= minRepeatedBytes && m.suspicions().repeats.note(w.landmark.hash, owner):
		m.report(Doubt{w.landmark.place(), Repeated})
	}
	if w.doubt.Problem != "" {
		m.report(w.doubt)
	}
	return w.bytes
}

func (m *Meter[T]) suspicions() *doubts {
	if m.doubts.Load() == nil {
		m.doubts.CompareAndSwap(nil, new(doubts))
	}
	return m.doubts.Load()
}

func (m *Meter[T]) report(d Doubt) {
	warned := &m.suspicions().warned
	if _, known := warned.Load(d); known {
		return
	}
	if _, known := warned.LoadOrStore(d, struct{}{}); !known {
		m.warn(d)
	}
}

// HasPointers reports whether the garbage collector has to scan a T.
func HasPointers[T any]() bool { return planFor(reflect.TypeFor[T]()).pointers }
