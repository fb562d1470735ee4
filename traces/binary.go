package traces

// This file holds the binary formats, which have records of a fixed size and no header.

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// A recordParser reads one record into an empty request.
type recordParser func(record []byte, out *Request) error

// records returns the requests that parse finds in records of the given size.
func (s *source) records(size int, parse recordParser) decodeFunc {
	var count int64
	fail := func(err error) error {
		return fmt.Errorf("%s: record %d at byte %d: %w", s.name, count+1, count*int64(size), err)
	}
	return func(batch []Request) (int, error) {
		data, err := s.data.Peek(min(len(batch), headSize/size) * size)
		n := len(data) / size
		clear(batch[:n])
		for i := range n {
			if err := parse(data[i*size:][:size], &batch[i]); err != nil {
				return i, fail(err)
			}
			count++
		}
		switch rest := len(data) % size; {
		case err == nil:
			_, err = s.data.Discard(len(data))
		case !errors.Is(err, io.EOF):
			err = fail(err)
		case rest > 0:
			err = fail(fmt.Errorf("the file ends after %d of the record's %d bytes", rest, size))
		}
		return n, err
	}
}

func parseKey32(record []byte, out *Request) error {
	out.Key = uint64(binary.BigEndian.Uint32(record))
	return nil
}

func parseKey64(record []byte, out *Request) error {
	out.Key = binary.BigEndian.Uint64(record)
	return nil
}
