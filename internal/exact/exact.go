// Package exact encodes Go values so that they come back the same, or not at all.
//
// The standard encodings each lose something without a word: gob and JSON skip
// unexported fields, gob makes empty slices nil, and JSON changes invalid UTF-8.
//
// The bytes do not describe themselves. Both sides compile the type into a tree
// of functions, and compare its fingerprint.
//
//	bool                 one byte
//	integer              varint; a uint8 in an array or slice is the byte itself
//	float, complex       IEEE 754 bits, little-endian
//	string, marshaler    length, bytes
//	slice, map           0 for nil, or length + 1; elements, or keys and values
//	pointer              0 for nil, or 1 and the value
//	interface            0 for nil, or the type's place in a fixed list and the value
//	struct, array        the parts in order, or one zero byte if there are none
//	time.Time            Unix seconds, nanoseconds, zone
package exact

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"
)

// Layout encodes one type. It is safe for concurrent use.
type Layout struct {
	root        *coder
	fingerprint uint64
}

// coder writes and reads one type. Its values are addressable, and read is
// given a zero one.
type coder struct {
	write, read func(*Stream, reflect.Value) error
}

// Of returns the layout of a type.
func Of(t reflect.Type) *Layout {
	c := compiler{coders: map[reflect.Type]*coder{}}
	root := c.coderOf(t)
	return &Layout{root, xxhash.Sum64String(c.description.String())}
}

// Fingerprint differs between types that differ in a name, a field or a kind, at
// any depth.
func (l *Layout) Fingerprint() uint64 { return l.fingerprint }

// Append appends v, which must be addressable. The stream is only working space.
func (l *Layout) Append(s *Stream, dst []byte, v reflect.Value) ([]byte, error) {
	*s = Stream{data: dst, limit: int64(len(dst)) + maxBytes}
	if err := l.root.write(s, v); err != nil {
		return dst, within(err, v.Type().String())
	}
	return s.data, nil
}

// Decode fills v, which must be addressable and zero.
func (l *Layout) Decode(s *Stream, data []byte, v reflect.Value) error {
	*s = Stream{data: data, limit: int64(len(data))}
	err := l.root.read(s, v)
	if err == nil && len(s.data) > 0 {
		err = errors.New("more data follows the value")
	}
	return within(err, v.Type().String())
}

type compiler struct {
	coders      map[reflect.Type]*coder
	description strings.Builder
}

func (c *compiler) coderOf(t reflect.Type) *coder {
	c.describe(t.String())
	if known := c.coders[t]; known != nil {
		return known
	}
	made := new(coder) // listed while still empty, for types that refer to themselves
	c.coders[t] = made
	*made = c.compile(t)
	return made
}

func (c *compiler) describe(word string) { c.description.WriteString(word + ";") }

func (c *compiler) compile(t reflect.Type) coder {
	if m := marshalerOf(t); m != nil {
		c.describe(m.name)
		return m.coder()
	}
	c.describe(t.Kind().String())
	switch {
	case isTime(t):
		return coder{writeTime, readTime}
	case isLock(t):
		return nothing
	case isProcessBound(t):
		return onlyZero
	}
	switch t.Kind() {
	case reflect.Struct:
		return c.structCoder(t)
	case reflect.Array:
		return c.arrayCoder(t)
	case reflect.Slice:
		return c.sliceCoder(t)
	case reflect.Map:
		return c.mapCoder(t)
	case reflect.Pointer:
		return c.pointerCoder(t)
	case reflect.Interface:
		return coder{writeInterface, readInterface}
	default:
		return scalarCoder(t.Kind())
	}
}

// placedError says where in a value an error arose. It names no map key and no
// content, since errors get logged.
type placedError struct {
	steps []string // from the inside out
	err   error
}

// within adds a step to the front of the error's place, if there is an error.
func within(err error, step string) error {
	if err == nil {
		return nil
	}
	placed, ok := err.(*placedError) //nolint:errorlint // a wrapped one is a marshaler's, and about another value
	if !ok {
		placed = &placedError{err: err}
	}
	placed.steps = append(placed.steps, step)
	return placed
}

func (e *placedError) Error() string {
	const longest = 10
	steps := slices.Clone(e.steps)
	if slices.Reverse(steps); len(steps) > longest {
		steps = append(steps[:longest], "...")
	}
	return fmt.Sprintf("%s: %v", strings.Join(steps, ""), e.err)
}

func (e *placedError) Unwrap() error { return e.err }
