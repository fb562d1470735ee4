package exact

import (
	"encoding/binary"
	"fmt"
	"math"
	"reflect"
	"unsafe"
)

// The package's two uses of unsafe follow.

// memoryOf views an addressable value as n Ts. A float32 that goes through
// reflection becomes a float64 on the way, which changes some NaNs.
func memoryOf[T any](v reflect.Value, n int) []T {
	return unsafe.Slice((*T)(v.Addr().UnsafePointer()), n)
}

// fieldOf returns a field of an addressable struct that can be read and set,
// exported or not.
func fieldOf(v reflect.Value, index int) reflect.Value {
	f := v.Field(index)
	if f.CanSet() {
		return f
	}
	return reflect.NewAt(f.Type(), f.Addr().UnsafePointer()).Elem()
}

func scalarCoder(kind reflect.Kind) coder {
	switch kind {
	case reflect.Bool:
		return coder{writeBool, readBool}
	case reflect.Int, reflect.Int8, reflect.Int16, reflect.Int32, reflect.Int64:
		return coder{writeInt, readInt}
	case reflect.Float32:
		return floats32(1)
	case reflect.Complex64:
		return floats32(2)
	case reflect.Float64:
		return floats64(1)
	case reflect.Complex128:
		return floats64(2)
	case reflect.String:
		return coder{writeString, readString}
	default:
		return coder{writeUint, readUint}
	}
}

func writeBool(s *Stream, v reflect.Value) error {
	var b byte
	if v.Bool() {
		b = 1
	}
	s.data = append(s.data, b)
	return nil
}

func readBool(s *Stream, v reflect.Value) error {
	n, err := s.uintUpTo(1)
	v.SetBool(n == 1)
	return err
}

func writeInt(s *Stream, v reflect.Value) error {
	s.putInt(v.Int())
	return nil
}

func readInt(s *Stream, v reflect.Value) error {
	n, err := s.int()
	if v.SetInt(n); v.Int() != n {
		return overflow(v)
	}
	return err
}

func writeUint(s *Stream, v reflect.Value) error {
	s.putUint(v.Uint())
	return nil
}

func readUint(s *Stream, v reflect.Value) error {
	n, err := s.uintUpTo(math.MaxUint64)
	if v.SetUint(n); v.Uint() != n {
		return overflow(v)
	}
	return err
}

func overflow(v reflect.Value) error {
	return fmt.Errorf("the number does not fit in %d bits", v.Type().Bits())
}

func writeString(s *Stream, v reflect.Value) error {
	putBytes(s, v.String())
	return nil
}

func readString(s *Stream, v reflect.Value) error {
	b, err := s.bytes()
	v.SetString(string(b))
	return err
}

func floats32(n int) coder {
	return words(n, 4, binary.LittleEndian.AppendUint32, binary.LittleEndian.Uint32)
}

func floats64(n int) coder {
	return words(n, 8, binary.LittleEndian.AppendUint64, binary.LittleEndian.Uint64)
}

// words codes a value as the n words that it consists of.
func words[W uint32 | uint64](n, size int, put func([]byte, W) []byte, get func([]byte) W) coder {
	return coder{
		write: func(s *Stream, v reflect.Value) error {
			for _, w := range memoryOf[W](v, n) {
				s.data = put(s.data, w)
			}
			return nil
		},
		read: func(s *Stream, v reflect.Value) error {
			b, err := s.take(n * size)
			for i := range len(b) / size {
				memoryOf[W](v, n)[i] = get(b[i*size:])
			}
			return err
		},
	}
}

// nothing still takes a byte, so that a length is always bounded by the data.
var nothing = coder{
	write: func(s *Stream, _ reflect.Value) error {
		s.putUint(0)
		return nil
	},
	read: func(s *Stream, _ reflect.Value) error {
		_, err := s.uintUpTo(0)
		return err
	},
}

var onlyZero = coder{
	write: func(s *Stream, v reflect.Value) error {
		if !v.IsZero() {
			return fmt.Errorf("a %s means nothing outside this process", v.Type())
		}
		return nothing.write(s, v)
	},
	read: nothing.read,
}
