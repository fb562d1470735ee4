package footprint

import (
	"iter"
	"reflect"
	"sync"
	"sync/atomic"
	"unsafe"
)

// plan says where the values of one type point to more memory.
type plan struct {
	typ        reflect.Type
	id         uint32
	size       uintptr
	pointers   bool
	allocation int64 // of one value on its own
	inWord     bool  // an interface holds the value itself, and no pointer to a copy
	steps      []step
	// pointedTo is set once there is a plan for a pointer to the type. Such a pointer
	// may lead into a slice that the value has too.
	pointedTo atomic.Bool
}

// step is one place in a value. Nested structs are flattened into their parent's steps.
type step struct {
	kind    stepKind
	offset  uintptr
	length  int      // of an array
	elem    *plan    // of a pointer, a slice or an array
	entries *mapPlan // of a map
	place   string
	problem Problem // of what is hidden
}

type stepKind uint8

const (
	stringStep stepKind = iota
	sliceStep
	arrayStep
	pointerStep
	mapStep
	anyStep
	interfaceStep
	atomicValueStep
	hiddenPointerStep // a doubt, unless it is nil or static
	hiddenStep        // always a doubt
)

var (
	plans    sync.Map   // finished ones, by reflect.Type
	planning sync.Mutex // guards lastID
	lastID   uint32
)

func planFor(t reflect.Type) *plan {
	if p, ok := plans.Load(t); ok {
		return p.(*plan)
	}
	planning.Lock()
	defer planning.Unlock()
	made := planner{}
	p := made.plan(t)
	for t, p := range made {
		plans.Store(t, p)
	}
	return p
}

// planner holds plans until all are finished, as those of recursive types refer to each other.
type planner map[reflect.Type]*plan

func (made planner) plan(t reflect.Type) *plan {
	if p, ok := plans.Load(t); ok {
		return p.(*plan)
	}
	if p, ok := made[t]; ok {
		return p
	}
	lastID++
	p := &plan{typ: t, id: lastID, size: t.Size(), pointers: hasPointers(t)}
	p.allocation = Allocation(p.size, p.pointers)
	p.inWord = p.size == wordSize && p.pointers && dataOf(reflect.Zero(t).Interface()) == nil
	made[t] = p
	p.steps = made.appendSteps(nil, t, step{place: t.String()})
	return p
}

// appendSteps adds the steps for a t that lies at the offset and place of s.
func (made planner) appendSteps(steps []step, t reflect.Type, s step) []step {
	if !hasPointers(t) || belongsToProgram(t) {
		return steps
	}
	switch t.Kind() {
	case reflect.String:
		s.kind = stringStep
	case reflect.Slice:
		s.kind, s.elem = sliceStep, made.plan(t.Elem())
	case reflect.Array:
		s.kind, s.elem, s.length = arrayStep, made.plan(t.Elem()), t.Len()
	case reflect.Pointer:
		if belongsToProgram(t.Elem()) {
			return steps
		}
		s.kind, s.elem = pointerStep, made.plan(t.Elem())
		s.elem.pointedTo.Store(true)
	case reflect.Map:
		s.kind, s.entries = mapStep, newMapPlan(t, made.plan(t.Key()), made.plan(t.Elem()))
	case reflect.Interface:
		if s.kind = interfaceStep; t.NumMethod() == 0 {
			s.kind = anyStep
		}
	case reflect.Struct:
		return made.appendStruct(steps, t, s)
	default:
		s.kind, s.problem = hiddenPointerStep, Opaque
	}
	return append(steps, s)
}

func (made planner) appendStruct(steps []step, t reflect.Type, s step) []step {
	switch {
	case isType(t, "sync/atomic", "Value"):
		s.kind = atomicValueStep
	case isType(t, "sync/atomic", "Pointer"):
		// It is a pointer and nothing more. A field of no size names its type.
		return made.appendSteps(steps, t.Field(0).Type.Elem(), s)
	case guardsOnlyItself(t):
		s.kind, s.problem = hiddenStep, Opaque
	case holdsLock(t):
		if !pointsPastLocks(t) {
			return steps
		}
		s.kind, s.problem, s.place = hiddenStep, Guarded, t.String()
	default:
		for f := range fieldsOf(t) {
			if !taggedShared(f) {
				steps = made.appendSteps(steps, f.Type, step{offset: s.offset + f.Offset, place: s.place + "." + f.Name})
			}
		}
		return steps
	}
	return append(steps, s)
}

// An interface is two words: one for the type, and one for the data.

func typeOf(v any) unsafe.Pointer { return (*[2]unsafe.Pointer)(unsafe.Pointer(&v))[0] }

func dataOf(v any) unsafe.Pointer { return (*[2]unsafe.Pointer)(unsafe.Pointer(&v))[1] }

func fieldsOf(t reflect.Type) iter.Seq[reflect.StructField] {
	return func(yield func(reflect.StructField) bool) {
		for i := range t.NumField() {
			if !yield(t.Field(i)) {
				return
			}
		}
	}
}
