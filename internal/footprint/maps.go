package footprint

import (
	"reflect"
	"sync"
	"unsafe"
)

// mapPlan is how to go through the maps of one type.
type mapPlan struct {
	mapLayout
	key, elem *plan
	readers   sync.Pool // of *mapReader
}

// mapReader has room for a copy of one entry, since a map gives out no addresses.
type mapReader struct {
	m, key, elem reflect.Value
	iter         reflect.MapIter
}

func newMapPlan(t reflect.Type, key, elem *plan) *mapPlan {
	p := &mapPlan{mapLayout: layoutOfMap(t), key: key, elem: elem}
	p.readers.New = func() any {
		return &mapReader{m: reflect.New(t).Elem(), key: reflect.New(t.Key()).Elem(), elem: reflect.New(t.Elem()).Elem()}
	}
	return p
}

var stringType, anyType = reflect.TypeFor[string](), reflect.TypeFor[any]()

// entries counts a map and scans its entries.
func (w *walk) entries(m unsafe.Pointer, s *step) {
	p := s.entries
	length := len(asMap[struct{}](m)) // every map keeps its length in the same place
	w.count(m, p.size(length), s)
	if length == 0 || len(p.key.steps)+len(p.elem.steps) == 0 {
		return
	}
	if w.objects += length; w.spent() {
		return
	}
	// Reflection takes three times as long, so the two commonest maps go without it.
	switch {
	case p.key.typ == stringType && p.elem.typ == stringType:
		for key, elem := range asMap[string](m) {
			w.text(key, s)
			w.text(elem, s)
		}
	case p.key.typ == stringType && p.elem.typ == anyType:
		for key, elem := range asMap[any](m) {
			w.text(key, s)
			w.dynamic(elem, s)
		}
	default:
		w.reflectEntries(m, p)
	}
}

func asMap[E any](m unsafe.Pointer) map[string]E { return *(*map[string]E)(unsafe.Pointer(&m)) }

func (w *walk) reflectEntries(m unsafe.Pointer, p *mapPlan) {
	r := p.readers.Get().(*mapReader)
	*(*unsafe.Pointer)(r.m.Addr().UnsafePointer()) = m
	key, elem := r.key.Addr().UnsafePointer(), r.elem.Addr().UnsafePointer()
	for r.iter.Reset(r.m); r.iter.Next(); {
		if len(p.key.steps) > 0 {
			r.key.SetIterKey(&r.iter)
			w.scan(key, p.key)
		}
		if len(p.elem.steps) > 0 {
			r.elem.SetIterValue(&r.iter)
			w.scan(elem, p.elem)
		}
	}
	r.iter.Reset(reflect.Value{})
	r.m.SetZero()
	r.key.SetZero()
	r.elem.SetZero()
	p.readers.Put(r)
}
