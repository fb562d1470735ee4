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
		recording.LoadTimes: &info.LoadTimes,
	}
}

// recordedPolicies has the simulator's name for each.
var recordedPolicies = []string{recording.NoCache: "", recording.Winnow: "winnow", recording.LRU: "lru"}

// recordedGoals has the simulator's name for each but the default.
var recordedGoals = []string{recording.Misses: "", recording.MissedCost: "bytes", recording.LoadTime: "time"}

func openRecording(s *source) (decodeFunc, error) {
	d, err := recording.NewDecoder(s.data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.name, err)
	}
	s.info.SampleRate = d.Header().SampleRate
	for field, flag := range recordedFields(&s.info) {
		*flag = d.Header().Fields&field != 0
	}
	if c := d.Header().Cache; c.Policy != recording.NoCache {
		s.info.Live = LiveCache{
			Policy: recordedPolicies[c.Policy], Minimize: recordedGoals[c.Minimize], Entries: c.Entries,
			Limit: c.Limit, ByCost: c.Unit != recording.Entries, InBytes: c.Unit == recording.Bytes,
		}
	}

	var old *firstVersion
	if d.Version() == 1 {
		old = new(firstVersion)
	}
	var block []recording.Record
	var resized bool
	isResize := func(r recording.Record) bool {
		if r.Op == recording.Resize && !resized {
			resized = true
			s.warnf("the cache was resized from %d to %d while it was recorded; the first counts as its limit", s.info.Live.Limit, r.Key)
		}
		return r.Op == recording.Resize
	}
	sizes := map[uint64]uint32{}
	return func(batch []Request) (int, error) {
		for len(block) == 0 {
			var err error
			if block, err = d.Next(); errors.Is(err, io.EOF) {
				s.warnOfGaps(d)
				return 0, err
			} else if err != nil {
				return 0, fmt.Errorf("%s: %w", s.name, err)
			}
			if block = slices.DeleteFunc(block, isResize); old != nil {
				old.mark(block)
			}
			if s.info.Sizes {
				fillMissedSizes(block, sizes)
			}
		}
		n := min(len(batch), len(block))
		for i, r := range block[:n] {
			batch[i] = s.info.keep(Request{
				Key: r.Key, Size: r.Size, Op: Op(r.Op), NoFill: r.NoFill, Uncounted: r.Uncounted, LiveHit: !r.Missed,
				Time: r.Time, TTL: r.TTL, LoadTime: r.LoadTime,
			})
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

// fillMissedSizes gives a miss that no fill gave a size the one that its key next has in the block.
func fillMissedSizes(block []recording.Record, sizes map[uint64]uint32) {
	sizeless := func(r recording.Record) bool { return r.Missed && r.Size == 0 }
	if !slices.ContainsFunc(block, sizeless) {
		return
	}
	clear(sizes)
	for i, r := range slices.Backward(block) {
		if sizeless(r) {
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
	policy := slices.Index(recordedPolicies, info.Live.Policy)
	if policy < 0 {
		return encoder{}, fmt.Errorf("a recorded cache's policy is winnow or lru, not %q", info.Live.Policy)
	}
	goal := slices.Index(recordedGoals, info.Live.Minimize)
	if goal < 0 {
		return encoder{}, fmt.Errorf("a recorded cache minimizes bytes or time, not %q", info.Live.Minimize)
	}
	header.Cache = recording.Cache{
		Policy: recording.Policy(policy), Minimize: recording.Goal(goal), Limit: info.Live.Limit, Entries: info.Live.Entries,
	}
	if info.Live.InBytes {
		header.Cache.Unit = recording.Bytes
	} else if info.Live.ByCost {
		header.Cache.Unit = recording.Cost
	}
	e, err := recording.NewEncoder(w, header)
	if err != nil {
		return encoder{}, err
	}
	return encoder{finish: e.Close, encode: func(r Request) error {
		return e.Append(recording.Record{
			Key: r.Key, Size: r.Size, Op: recording.Op(r.Op), NoFill: r.NoFill, Uncounted: r.Uncounted, Time: r.Time, TTL: r.TTL,
			LoadTime: r.LoadTime, Missed: r.Op == Get && !r.LiveHit && info.Live.Policy != "",
		})
	}}, nil
}
