package codec

import (
	"fmt"
	"reflect"
	"sync"

	"github.com/winnow/winnow/internal/exact"
)

// Binary returns a compact codec that gives back exactly what it was given:
// unexported fields, NaNs, any bytes in a string, and nil as distinct from empty.
// Its name depends on the layout of T, so data from another layout is refused.
//
// A [time.Time] keeps its instant and zone. A type that has MarshalBinary or
// GobEncode, and the method that reverses it, is trusted to use them. Text and
// JSON marshalers serve only types whose fields cannot be carried. Memory that is
// reached twice comes back as two copies, and a mutex comes back unlocked.
//
// Append fails on what cannot be carried: a cycle, a function, a channel, an
// address, a map key that would not come back equal, and an interface that holds
// other than a number, bool, string, []byte, []string, []any, map[string]any,
// time.Time or time.Duration.
func Binary[T any]() Codec[T] {
	c := &binaryCodec[T]{layout: exact.Of(reflect.TypeFor[T]())}
	c.scratch.New = func() any { return new(scratch[T]) }
	return c
}

type binaryCodec[T any] struct {
	layout  *exact.Layout
	scratch sync.Pool
}

// scratch is reused because reflection would move all of it to the heap.
type scratch[T any] struct {
	value  T
	stream exact.Stream
}

func (c *binaryCodec[T]) Name() string { return fmt.Sprintf("binary/1 %016x", c.layout.Fingerprint()) }

func (c *binaryCodec[T]) Append(dst []byte, v T) ([]byte, error) {
	s := c.scratch.Get().(*scratch[T])
	defer c.release(s)
	s.value = v
	return c.layout.Append(&s.stream, dst, reflect.ValueOf(&s.value).Elem())
}

func (c *binaryCodec[T]) Decode(data []byte) (v T, err error) {
	s := c.scratch.Get().(*scratch[T])
	defer c.release(s)
	if err := c.layout.Decode(&s.stream, data, reflect.ValueOf(&s.value).Elem()); err != nil {
		return v, err
	}
	return s.value, nil
}

func (c *binaryCodec[T]) release(s *scratch[T]) {
	*s = scratch[T]{}
	c.scratch.Put(s)
}
