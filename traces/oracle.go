package traces

// This file writes the oracle-general format. Each of its records points to the key's next request,
// which other simulators rely on and a stream does not know yet. So the records wait in a temporary
// file, and one backward pass fills the pointers in, with memory for the keys but not the requests.

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/winnow/winnow/internal/files/scratch"
)

func newOracleEncoder(w io.Writer, info Info) (encoder, error) {
	spool, err := scratch.Create("winnow-oracle-*")
	if err != nil {
		return encoder{}, err
	}
	buffered := bufio.NewWriterSize(spool, headSize)
	e := appender(func(b []byte, r Request) ([]byte, error) {
		seconds := r.Time / time.Second
		if seconds < 0 || seconds > math.MaxUint32 {
			return b, fmt.Errorf("the time of %d seconds does not fit in 32 bits without a sign", int64(seconds))
		}
		b = binary.LittleEndian.AppendUint32(b, uint32(seconds))
		b = binary.LittleEndian.AppendUint64(b, r.Key)
		b = binary.LittleEndian.AppendUint32(b, sizeOrOne(r, info))
		return binary.LittleEndian.AppendUint64(b, 0), nil
	}).to(buffered)
	e.finish = func() error {
		err := buffered.Flush()
		if err == nil {
			err = linkAndCopy(w, spool)
		}
		return cmp.Or(err, spool.Close())
	}
	return e, nil
}

// linkAndCopy sets each record's pointer, which counts from 1 and is -1 for a key's last request.
func linkAndCopy(w io.Writer, spool *scratch.File) error {
	size, err := spool.Seek(0, io.SeekCurrent)
	if err != nil {
		return err
	}
	next := map[uint64]int64{}
	buffer := make([]byte, 4096*oracleSize)
	for end := size; end > 0; {
		start := max(0, end-int64(len(buffer)))
		chunk := buffer[:end-start]
		if _, err := spool.ReadAt(chunk, start); err != nil {
			return err
		}
		for ; end > start; end -= oracleSize {
			record := chunk[end-start-oracleSize:]
			key := binary.LittleEndian.Uint64(record[oracleKeyOffset:])
			binary.LittleEndian.PutUint64(record[oracleNextOffset:], uint64(cmp.Or(next[key], -1)))
			next[key] = end / oracleSize
		}
		if _, err := spool.WriteAt(chunk, start); err != nil {
			return err
		}
	}
	_, err = io.Copy(w, io.NewSectionReader(spool, 0, size))
	return err
}
