package exact

import (
	"encoding/binary"
	"errors"
	"fmt"
	"reflect"
)

const (
	maxDepth = 10_000
	// maxBytes stops a value that reaches the same memory in very many ways.
	maxBytes = 1 << 30
)

var (
	errMalformed = errors.New("the data is malformed or cut short")
	errTooDeep   = fmt.Errorf("the value refers to itself, or nests more than %d deep", maxDepth)
	errTooLarge  = errors.New("the value takes more than 1 GiB")
)

// Stream is the state of one call to Append or Decode.
type Stream struct {
	data  []byte // written so far, or left to read
	depth int
	// limit is how long the data may grow in writing. In reading, it is the bytes
	// that no length has laid claim to yet.
	limit int64
}

func (s *Stream) putUint(n uint64) { s.data = binary.AppendUvarint(s.data, n) }
func (s *Stream) putInt(n int64)   { s.data = binary.AppendVarint(s.data, n) }

func putBytes[B string | []byte](s *Stream, b B) {
	s.putUint(uint64(len(b)))
	s.data = append(s.data, b...)
}

// putLength writes 0 for a nil slice or map, and otherwise its length plus one.
func (s *Stream) putLength(v reflect.Value) {
	if v.IsNil() {
		s.putUint(0)
	} else {
		s.putUint(uint64(v.Len()) + 1)
	}
}

// uintUpTo reads a number that may not exceed most.
func (s *Stream) uintUpTo(most uint64) (uint64, error) {
	n, size := binary.Uvarint(s.data)
	if size <= 0 || n > most {
		return 0, errMalformed
	}
	s.data = s.data[size:]
	return n, nil
}

func (s *Stream) int() (int64, error) {
	n, size := binary.Varint(s.data)
	if size <= 0 {
		return 0, errMalformed
	}
	s.data = s.data[size:]
	return n, nil
}

func (s *Stream) take(n int) ([]byte, error) {
	if n > len(s.data) {
		return nil, errMalformed
	}
	taken := s.data[:n:n]
	s.data = s.data[n:]
	return taken, nil
}

func (s *Stream) bytes() ([]byte, error) {
	n, err := s.uintUpTo(uint64(len(s.data)))
	if err != nil {
		return nil, err
	}
	return s.take(int(n))
}

// length reads what putLength wrote, and returns -1 for nil. Each part takes at
// least the given bytes, so the parts that all lengths claim together must fit
// the data. That bounds what a forged length can allocate.
func (s *Stream) length(leastEach int64) (int, error) {
	n, err := s.uintUpTo(uint64(s.limit/leastEach) + 1)
	if err != nil || n == 0 {
		return -1, err
	}
	s.limit -= int64(n-1) * leastEach
	return int(n - 1), nil
}

// writeBelow and readBelow follow a reference, which is how a value can be endless.
func (s *Stream) writeBelow(c *coder, v reflect.Value) error {
	if int64(len(s.data)) > s.limit {
		return errTooLarge
	}
	return s.below(c.write, v)
}

func (s *Stream) readBelow(c *coder, v reflect.Value) error { return s.below(c.read, v) }

func (s *Stream) below(code func(*Stream, reflect.Value) error, v reflect.Value) error {
	if s.depth == maxDepth {
		return errTooDeep
	}
	s.depth++
	err := code(s, v)
	s.depth--
	return err
}

// leastBytes returns a lower bound, of at least 1, on the length of an encoding.
func leastBytes(t reflect.Type) int64 {
	var least int64
	switch {
	case isTime(t) || isLock(t) || isProcessBound(t) || marshalerOf(t) != nil:
	case t.Kind() == reflect.Array:
		least = int64(t.Len()) * leastBytes(t.Elem())
	case t.Kind() == reflect.Struct:
		for _, f := range fieldsOf(t) {
			least += leastBytes(f.Type)
		}
	}
	return max(least, 1)
}
