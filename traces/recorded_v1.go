package traces

import "github.com/winnow/winnow/internal/observe/recording"

// firstVersion marks the unfilled reads in a recording of format version 1.
//
// That version marks the misses that were not filled, but a hit and a filled miss look alike. To
// leave such a read unfilled could lose a write that did happen. So it is filled, unless its key came
// by a plain write, and the recording has shown that the misses of such keys stay unfilled.
type firstVersion struct {
	written [1 << 16]writtenKey
	// Of the written keys that were found absent: all, and those that came back without a write.
	absences, refills int64
}

type writtenKey struct {
	key           uint64
	known, absent bool
}

func (v *firstVersion) mark(block []recording.Record) {
	for i := range block {
		r := &block[i]
		r.NoFill = r.Missed
		switch k := &v.written[r.Key%uint64(len(v.written))]; {
		case r.Op == recording.Set:
			*k = writtenKey{key: r.Key, known: true}
		case !k.known || k.key != r.Key:
		case r.Op == recording.Delete:
			*k = writtenKey{}
		case r.Missed && !k.absent:
			k.absent = true
			v.absences++
		case r.Missed:
		case k.absent:
			*k = writtenKey{}
			v.refills++
		default:
			r.NoFill = v.absences > 10*(v.refills+1)
		}
	}
}
