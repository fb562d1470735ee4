package traces

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/winnow/winnow/internal/observe/recording"
)

// recordedFields pairs each of a recording's fields with its flag in info.
func recordedFields(info *Info) map[recording.Fields]*bool {
	return map[recording.Fields]*bool{
		recording.Sizes: &info.Sizes, recording.Times: &info.Times, recording.Writes: &info.Writes, recording.TTLs: &info.TTLs,
	}
}

func openRecording(s *source) (decodeFunc, error) {
	d, err := recording.NewDecoder(s.data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	s.info.SampleRate = d.Header().SampleRate
	for field, flag := range recordedFields(&s.info) {
		*flag = d.Header().Fields&field != 0
	}

	var block []recording.Record
	sizes := map[uint64]uint32{}
	return func(batch []Request) (int, error) {
		if len(block) == 0 {
			var err error
			if block, err = d.Next(); errors.Is(err, io.EOF) {
				s.warnOfGaps(d)
				return 0, err
			} else if err != nil {
				return 0, fmt.Errorf("%s: %w", s.name, err)
			}
			if s.info.Sizes {
				fillMissedSizes(block, sizes)
			}
		}
		n := min(len(batch), len(block))
		for i, r := range block[:n] {
			batch[i] = s.info.keep(Request{Key: r.Key, Size: r.Size, Op: Op(r.Op), Time: r.Time, TTL: r.TTL})
		}
		block = block[n:]
		return n, nil
	}, nil
}

func (s *source) warnOfGaps(d *recording.Decoder) {
	if d.Dropped() > 0 {
		s.warnf("the recorder dropped %d requests and kept %d", d.Dropped(), s.requests)
	}
	if !d.Finished() {
		s.warnf("the recording has no end mark: it is still running, or was interrupted")
	}
}

// fillMissedSizes gives a Get that missed the size that its key next has in the block. That is
// usually the Set that the miss led to.
func fillMissedSizes(block []recording.Record, sizes map[uint64]uint32) {
	if !slices.ContainsFunc(block, func(r recording.Record) bool { return r.Missed }) {
		return
	}
	clear(sizes)
	for i, r := range slices.Backward(block) {
		if r.Missed {
			block[i].Size = sizes[r.Key]
		} else if r.Op != recording.Delete {
			sizes[r.Key] = r.Size
		}
	}
}

func newRecordingEncoder(w io.Writer, info Info) (encoder, error) {
	header := recording.Header{SampleRate: info.SampleRate}
	for field, flag := range recordedFields(&info) {
		if *flag {
			header.Fields |= field
		}
	}
	e, err := recording.NewEncoder(w, header)
	if err != nil {
		return encoder{}, err
	}
	return encoder{finish: e.Close, encode: func(r Request) error {
		return e.Append(recording.Record{Key: r.Key, Size: r.Size, Op: recording.Op(r.Op), Time: r.Time, TTL: r.TTL})
	}}, nil
}
