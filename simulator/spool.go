package simulator

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/winnow/winnow/internal/files/scratch"
	"github.com/winnow/winnow/traces"
)

// spool holds decoded requests for the questions that take more than one pass. It is a temporary
// file, so that memory does not grow with the trace, and a pipe serves as well as a file. Records
// have a fixed width, and only the fields that the trace fills in. If a policy looks ahead, a column
// of next uses follows the last record.
type spool struct {
	file        *scratch.File
	info        traces.Info
	width       int
	len         int64
	hasNextUses bool
	buffer      []byte
}

const nextUseWidth = 8

// A request's marks share a byte with its operation.
const (
	opMask       = 0b11
	noFillBit    = 1 << 2
	uncountedBit = 1 << 3
	liveHitBit   = 1 << 4
)

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

func newSpool(info traces.Info) (*spool, error) {
	file, err := scratch.Create("winnow-spool-")
	if err != nil {
		return nil, spoolError(err)
	}
	s := &spool{file: file, info: info}
	s.width = len(s.encode(nil, &traces.Request{}))
	return s, nil
}

func spoolError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("keeping the decoded trace for another pass (TMPDIR sets where): %w", err)
}

func (s *spool) close() {
	_ = s.file.Close() // nothing in it is needed any more
}

func (s *spool) hasOps() bool { return s.info.Writes || s.info.Live.Policy != "" }

func (s *spool) encode(to []byte, r *traces.Request) []byte {
	to = binary.LittleEndian.AppendUint64(to, r.Key)
	if s.info.Sizes {
		to = binary.LittleEndian.AppendUint32(to, r.Size)
	}
	if s.hasOps() {
		to = append(to, byte(r.Op)|bitIf(r.NoFill, noFillBit)|bitIf(r.Uncounted, uncountedBit)|bitIf(r.LiveHit, liveHitBit))
	}
	if s.info.Times {
		to = binary.LittleEndian.AppendUint64(to, uint64(r.Time))
	}
	if s.info.TTLs {
		to = binary.LittleEndian.AppendUint64(to, uint64(r.TTL))
	}
	if s.info.LoadTimes {
		to = binary.LittleEndian.AppendUint64(to, uint64(r.LoadTime))
	}
	return to
}

func (s *spool) decode(from []byte, r *traces.Request) {
	*r, from = traces.Request{Key: binary.LittleEndian.Uint64(from)}, from[8:]
	if s.info.Sizes {
		r.Size, from = binary.LittleEndian.Uint32(from), from[4:]
	}
	if s.hasOps() {
		op := from[0]
		r.Op, from = traces.Op(op&opMask), from[1:]
		r.NoFill, r.Uncounted, r.LiveHit = op&noFillBit != 0, op&uncountedBit != 0, op&liveHitBit != 0
	}
	if s.info.Times {
		r.Time, from = time.Duration(binary.LittleEndian.Uint64(from)), from[8:]
	}
	if s.info.TTLs {
		r.TTL, from = time.Duration(binary.LittleEndian.Uint64(from)), from[8:]
	}
	if s.info.LoadTimes {
		r.LoadTime = time.Duration(binary.LittleEndian.Uint64(from))
	}
}

func (s *spool) append(requests []traces.Request) error {
	buffer := s.scratch(len(requests) * s.width)[:0]
	for i := range requests {
		buffer = s.encode(buffer, &requests[i])
	}
	s.len += int64(len(requests))
	_, err := s.file.Write(buffer)
	return spoolError(err)
}

func (s *spool) scratch(n int) []byte {
	s.buffer = slices.Grow(s.buffer[:0], n)[:n]
	return s.buffer
}

// load reads the batch that starts at a position.
func (s *spool) load(start int64, b *batch) error {
	n := int(min(s.len-start, batchLen))
	b.reserve(n)
	b.requests = b.requests[:n]
	records := s.scratch(n * s.width)
	if _, err := s.file.ReadAt(records, start*int64(s.width)); err != nil {
		return spoolError(err)
	}
	for i := range b.requests {
		s.decode(records[i*s.width:], &b.requests[i])
	}
	if !s.hasNextUses {
		return nil
	}
	column := s.scratch(n * nextUseWidth)
	if _, err := s.file.ReadAt(column, s.nextUseOffset(start)); err != nil {
		return spoolError(err)
	}
	b.nextUses = slices.Grow(b.nextUses[:0], n)[:n]
	for i := range b.nextUses {
		b.nextUses[i] = int64(binary.LittleEndian.Uint64(column[i*nextUseWidth:]))
	}
	return nil
}

func (s *spool) nextUseOffset(position int64) int64 {
	return s.len*int64(s.width) + position*nextUseWidth
}

// addNextUses walks the trace backward, and so needs memory for each key but not for each request.
// It calls checkpoint after each batch, with the number of requests done.
func (s *spool) addNextUses(checkpoint func(done int64) error) error {
	nextRead := map[uint64]int64{}
	var b batch
	for start := (s.len - 1) / batchLen * batchLen; start >= 0; start -= batchLen {
		if err := s.load(start, &b); err != nil {
			return err
		}
		column := s.scratch(len(b.requests) * nextUseWidth)
		for i, r := range slices.Backward(b.requests) {
			next, ok := nextRead[r.Key]
			if !ok {
				next = Never
			}
			binary.LittleEndian.PutUint64(column[i*nextUseWidth:], uint64(next))
			if r.Op == traces.Get {
				nextRead[r.Key] = start + int64(i)
			} else {
				delete(nextRead, r.Key)
			}
		}
		if _, err := s.file.WriteAt(column, s.nextUseOffset(start)); err != nil {
			return spoolError(err)
		}
		if err := checkpoint(s.len - start); err != nil {
			return err
		}
	}
	s.hasNextUses = true
	return nil
}

// rereading is the source that makes one pass over a spool.
type rereading struct {
	spool    *spool
	position int64
}

func (r *rereading) fill(_ context.Context, b *batch) error {
	err := r.spool.load(r.position, b)
	r.position += int64(len(b.requests))
	return err
}

func (r *rereading) progress() (done, total int64) { return r.position, r.spool.len }
