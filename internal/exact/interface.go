package exact

import (
	"fmt"
	"reflect"
	"slices"
	"sync"
	"time"
)

// dynamicTypes are those that an interface may hold. Go cannot find a type by
// its name, so the list is fixed. Its order is stored: add only at the end.
var dynamicTypes = []reflect.Type{
	reflect.TypeFor[bool](), reflect.TypeFor[string](),
	reflect.TypeFor[int](), reflect.TypeFor[int8](), reflect.TypeFor[int16](), reflect.TypeFor[int32](), reflect.TypeFor[int64](),
	reflect.TypeFor[uint](), reflect.TypeFor[uint8](), reflect.TypeFor[uint16](), reflect.TypeFor[uint32](), reflect.TypeFor[uint64](),
	reflect.TypeFor[float32](), reflect.TypeFor[float64](), reflect.TypeFor[complex64](), reflect.TypeFor[complex128](),
	reflect.TypeFor[[]byte](), reflect.TypeFor[[]string](), reflect.TypeFor[[]any](), reflect.TypeFor[map[string]any](),
	reflect.TypeFor[time.Time](), reflect.TypeFor[time.Duration](),
}

// dynamic is compiled at first use, as some of its coders lead back to it.
var dynamic struct {
	once   sync.Once
	coders []*coder
}

func dynamicCoder(i int) *coder {
	dynamic.once.Do(func() {
		for _, t := range dynamicTypes {
			dynamic.coders = append(dynamic.coders, Of(t).root)
		}
	})
	return dynamic.coders[i]
}

func writeInterface(s *Stream, v reflect.Value) error {
	if v.IsNil() {
		return nothing.write(s, v)
	}
	t := v.Elem().Type()
	i := slices.Index(dynamicTypes, t)
	if i < 0 {
		return fmt.Errorf("a %s in an interface cannot be restored: use the concrete type, or a codec of your own", t)
	}
	s.putUint(uint64(i) + 1)
	held := reflect.New(t).Elem()
	held.Set(v.Elem())
	return s.writeBelow(dynamicCoder(i), held)
}

func readInterface(s *Stream, v reflect.Value) error {
	place, err := s.uintUpTo(uint64(len(dynamicTypes)))
	if place == 0 {
		return err
	}
	held := reflect.New(dynamicTypes[place-1]).Elem()
	if !held.Type().Implements(v.Type()) {
		return errMalformed
	}
	err = s.readBelow(dynamicCoder(int(place-1)), held)
	v.Set(held)
	return err
}
