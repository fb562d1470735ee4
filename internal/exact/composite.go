package exact

import (
	"errors"
	"fmt"
	"reflect"
	"strconv"
)

// fieldsOf leaves out blank fields, which hold no data.
func fieldsOf(t reflect.Type) []reflect.StructField {
	var fields []reflect.StructField
	for i := range t.NumField() {
		if f := t.Field(i); f.Name != "_" {
			fields = append(fields, f)
		}
	}
	return fields
}

func (c *compiler) structCoder(t reflect.Type) coder {
	type field struct {
		index int
		step  string
		*coder
	}
	var fields []field
	for _, f := range fieldsOf(t) {
		c.describe(f.Name)
		fields = append(fields, field{f.Index[0], "." + f.Name, c.coderOf(f.Type)})
	}
	if c.describe("end"); len(fields) == 0 {
		return nothing
	}
	return coder{
		write: func(s *Stream, v reflect.Value) error {
			for _, f := range fields {
				if err := f.write(s, fieldOf(v, f.index)); err != nil {
					return within(err, f.step)
				}
			}
			return nil
		},
		read: func(s *Stream, v reflect.Value) error {
			for _, f := range fields {
				if err := f.read(s, fieldOf(v, f.index)); err != nil {
					return within(err, f.step)
				}
			}
			return nil
		},
	}
}

// elements codes the contents of an array, or of a slice that has its length.
func (c *compiler) elements(t reflect.Type) coder {
	element := c.coderOf(t)
	if t.Kind() == reflect.Uint8 && marshalerOf(t) == nil {
		return coder{
			write: func(s *Stream, v reflect.Value) error {
				s.data = append(s.data, v.Bytes()...)
				return nil
			},
			read: func(s *Stream, v reflect.Value) error {
				b, err := s.take(v.Len())
				copy(v.Bytes(), b)
				return err
			},
		}
	}
	each := func(code func(*Stream, *coder, reflect.Value) error) func(*Stream, reflect.Value) error {
		return func(s *Stream, v reflect.Value) error {
			for i := range v.Len() {
				if err := code(s, element, v.Index(i)); err != nil {
					return within(err, indexStep(i))
				}
			}
			return nil
		}
	}
	return coder{each((*Stream).writeBelow), each((*Stream).readBelow)}
}

func indexStep(i int) string { return "[" + strconv.Itoa(i) + "]" }

func (c *compiler) arrayCoder(t reflect.Type) coder {
	if c.describe(strconv.Itoa(t.Len())); t.Len() == 0 {
		return nothing
	}
	return c.elements(t.Elem())
}

func (c *compiler) sliceCoder(t reflect.Type) coder {
	elements, least := c.elements(t.Elem()), leastBytes(t.Elem())
	return coder{
		write: func(s *Stream, v reflect.Value) error {
			s.putLength(v)
			return elements.write(s, v)
		},
		read: func(s *Stream, v reflect.Value) error {
			n, err := s.length(least)
			switch {
			case n < 0:
				return err
			case n == 0:
				v.Set(reflect.MakeSlice(t, 0, 0))
			default:
				v.Grow(n)
				v.SetLen(n)
				v.SetCap(n) // or two readers that append would share memory
			}
			return elements.read(s, v)
		},
	}
}

func (c *compiler) pointerCoder(t reflect.Type) coder {
	target, least := c.coderOf(t.Elem()), leastBytes(t.Elem())
	return coder{
		write: func(s *Stream, v reflect.Value) error {
			if v.IsNil() {
				return nothing.write(s, v)
			}
			s.putUint(1)
			return s.writeBelow(target, v.Elem())
		},
		read: func(s *Stream, v reflect.Value) error {
			present, err := s.uintUpTo(1)
			if present == 0 {
				return err
			}
			if s.limit -= least; s.limit < 0 {
				return errMalformed
			}
			v.Set(reflect.New(t.Elem()))
			return s.readBelow(target, v.Elem())
		},
	}
}

const (
	keyStep   = "[key]"
	valueStep = "[...]"
)

var errKeyChanges = errors.New("the key would not come back equal; does it hold a pointer, or a time with a monotonic reading or a zone of its own?")

func (c *compiler) mapCoder(t reflect.Type) coder {
	keys, values := c.coderOf(t.Key()), c.coderOf(t.Elem())
	least, plainKeys := leastBytes(t.Key())+leastBytes(t.Elem()), KeepsEquality(t.Key())
	return coder{
		write: func(s *Stream, v reflect.Value) error {
			s.putLength(v)
			key, value := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			for pair := v.MapRange(); pair.Next(); {
				key.SetIterKey(pair)
				value.SetIterValue(pair)
				start := len(s.data)
				if err := s.writeBelow(keys, key); err != nil {
					return within(err, keyStep)
				}
				if !plainKeys && !decodesTo(keys, s.data[start:], key) {
					return within(errKeyChanges, keyStep)
				}
				if err := s.writeBelow(values, value); err != nil {
					return within(err, valueStep)
				}
			}
			return nil
		},
		read: func(s *Stream, v reflect.Value) error {
			n, err := s.length(least)
			if n < 0 {
				return err
			}
			v.Set(reflect.MakeMapWithSize(t, n))
			key, value := reflect.New(t.Key()).Elem(), reflect.New(t.Elem()).Elem()
			for range n {
				key.SetZero()
				value.SetZero()
				if err := s.readBelow(keys, key); err != nil {
					return within(err, keyStep)
				}
				if !plainKeys && !key.Comparable() {
					return within(errMalformed, keyStep)
				}
				if err := s.readBelow(values, value); err != nil {
					return within(err, valueStep)
				}
				v.SetMapIndex(key, value)
			}
			if v.Len() != n {
				return fmt.Errorf("%d of the map's keys are repeats", n-v.Len())
			}
			return nil
		},
	}
}

func decodesTo(c *coder, data []byte, want reflect.Value) bool {
	got := reflect.New(want.Type()).Elem()
	return c.read(&Stream{data: data, limit: int64(len(data))}, got) == nil && got.Equal(want)
}
