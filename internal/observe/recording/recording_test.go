package recording

import (
	"bytes"
	"errors"
	"flag"
	"io"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var update = flag.Bool("update", false, "rewrite the golden file")

const goldenPath = "testdata/v2.winnow"

var (
	goldenHeader = Header{Fields: allFields, SampleRate: 0.125, Cache: Cache{Policy: LRU, Unit: Bytes, Minimize: LoadTime, Limit: 1 << 40, Entries: 77}}
	goldenBlocks = append(slices.Clone(firstBlocks), []Record{
		{Key: 2, Missed: true, NoFill: true},
		{Key: 3, NoFill: true, Uncounted: true, Size: 5},
		{Key: 4, Missed: true, LoadTime: 40 * time.Millisecond},
		{Key: 4, Uncounted: true, TTL: 1, LoadTime: math.MaxInt64},
		{Key: 1 << 41, Op: Resize},
	})
	// firstBlocks are those of version 1's file.
	firstBlocks = [][]Record{
		{
			{Key: 1, Missed: true},
			{Key: 1, Op: Set, Size: 300, Time: time.Millisecond, TTL: time.Minute},
			{Key: 1, Size: 300, Time: time.Millisecond},
		},
		{
			{Key: math.MaxUint64, Op: Set, Size: math.MaxUint32, Time: math.MaxInt64, TTL: math.MaxInt64},
			{Key: 1, Op: Delete, Time: math.MinInt64},
		},
	}
)

// encodeGolden also returns the offsets at which the header and each block end.
func encodeGolden(t testing.TB) (file []byte, ends []int) {
	var out bytes.Buffer
	e, err := NewEncoder(&out, goldenHeader)
	require.NoError(t, err)
	ends = append(ends, out.Len())
	for _, block := range goldenBlocks {
		for _, r := range block {
			require.NoError(t, e.Append(r))
		}
		require.NoError(t, e.Flush())
		e.Drop(5)
		ends = append(ends, out.Len())
	}
	require.NoError(t, e.Close())
	return out.Bytes(), ends
}

func decodeAll(file []byte) (*Decoder, []Record, error) {
	d, err := NewDecoder(bytes.NewReader(file))
	var all []Record
	for err == nil {
		var records []Record
		records, err = d.Next()
		all = append(all, records...)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return d, all, err
}

func TestGoldenFile(t *testing.T) {
	encoded, _ := encodeGolden(t)
	if *update {
		require.NoError(t, os.WriteFile(goldenPath, encoded, 0o644))
	}
	golden, err := os.ReadFile(goldenPath)
	require.NoError(t, err)
	assert.Equal(t, golden, encoded)

	d, records, err := decodeAll(golden)
	require.NoError(t, err)
	assert.Equal(t, goldenHeader, d.Header())
	assert.Equal(t, slices.Concat(goldenBlocks...), records)
	assert.Equal(t, uint64(15), d.Dropped())
	assert.True(t, d.Finished())
}

func TestVersion1StillOpens(t *testing.T) {
	golden, err := os.ReadFile("testdata/v1.winnow")
	require.NoError(t, err)
	d, records, err := decodeAll(golden)
	require.NoError(t, err)
	assert.Equal(t, 1, d.Version())
	assert.Equal(t, Header{Fields: Sizes | Times | Writes | TTLs, SampleRate: 0.125}, d.Header())
	assert.Equal(t, slices.Concat(firstBlocks...), records)
	assert.Equal(t, uint64(10), d.Dropped())
	assert.True(t, d.Finished())
}

func TestFileIsReadableBetweenBlocksAndNowhereElse(t *testing.T) {
	file, ends := encodeGolden(t)
	for length := range file {
		d, records, err := decodeAll(file[:length])
		blocks := slices.Index(ends, length)
		if blocks < 0 {
			assert.ErrorContains(t, err, "cut off", "length %d", length)
			continue
		}
		require.NoError(t, err)
		assert.True(t, slices.Equal(slices.Concat(goldenBlocks[:blocks]...), records))
		assert.False(t, d.Finished())
	}
}

func TestEveryFlippedBitIsNoticed(t *testing.T) {
	file, _ := encodeGolden(t)
	for bit := range 8 * len(file) {
		damaged := slices.Clone(file)
		damaged[bit/8] ^= 1 << (bit % 8)
		_, _, err := decodeAll(damaged)
		assert.ErrorContains(t, err, "byte ", "bit %d", bit)
	}
}

func TestDecoderRefuses(t *testing.T) {
	file, ends := encodeGolden(t)
	newer := slices.Clone(file)
	newer[len(Magic)] = Version + 1
	for want, input := range map[string][]byte{
		"format version 3":  newer,
		"more data follows": slices.Concat(file, file),
		"checksum":          slices.Concat(file[:ends[1]], make([]byte, 4096)),
		"over the limit":    slices.Concat(file[:ends[1]], bytes.Repeat([]byte{0xff}, 16)),
		"policy 3":          Header{SampleRate: 1, Cache: Cache{Policy: 3}}.encode(),
		"limit -1":          Header{SampleRate: 1, Cache: Cache{Limit: -1}}.encode(),
		"have no sizes":     Header{SampleRate: 1, Cache: Cache{Unit: Cost}}.encode(),
		"not a trace":       make([]byte, 100),
		"sample rate":       Header{SampleRate: math.NaN()}.encode(),
	} {
		_, _, err := decodeAll(input)
		assert.ErrorContains(t, err, want)
	}
}

func TestFullBlocksAndSizeLimit(t *testing.T) {
	for _, limit := range []int64{150, maxBlockSize, maxBlockSize + 60, 5 * maxBlockSize} {
		var out bytes.Buffer
		e, err := NewEncoder(&out, goldenHeader)
		require.NoError(t, err)
		var want []Record
		for i := uint64(0); e.Fits(limit); i++ {
			noise := i * 0x9e3779b97f4a7c15
			r := Record{Key: i, Op: Op(i % 3), Size: uint32(noise), Time: time.Duration(noise), TTL: time.Duration(noise >> 1)}
			require.NoError(t, e.Append(r))
			want = append(want, r)
		}
		require.NoError(t, e.Close())
		assert.LessOrEqual(t, int64(out.Len()), limit)
		assert.Greater(t, int64(out.Len()), limit-maxRecordSize-2*blockHeaderSize)

		_, got, err := decodeAll(out.Bytes())
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestEncoderErrors(t *testing.T) {
	_, err := NewEncoder(io.Discard, Header{})
	require.ErrorContains(t, err, "sample rate")

	file, err := os.Create(t.TempDir() + "/trace")
	require.NoError(t, err)
	e, err := NewEncoder(file, goldenHeader)
	require.NoError(t, err)
	assert.ErrorContains(t, e.Append(Record{Op: 4}), "unknown operation")
	assert.ErrorContains(t, e.Append(Record{TTL: -1}), "negative")
	require.NoError(t, e.Append(Record{}))

	require.NoError(t, file.Close())
	assert.ErrorIs(t, e.Flush(), os.ErrClosed)
	assert.ErrorIs(t, e.Append(Record{}), os.ErrClosed)
	assert.ErrorIs(t, e.Close(), os.ErrClosed)
}

func TestAppendDoesNotAllocate(t *testing.T) {
	e, err := NewEncoder(io.Discard, goldenHeader)
	require.NoError(t, err)
	assert.Zero(t, testing.AllocsPerRun(10_000, func() { err = e.Append(goldenBlocks[1][0]) }))
	assert.NoError(t, err)
}

// FuzzRecords reaches behind the checksum, which stops nearly all changes to a whole file.
func FuzzRecords(f *testing.F) {
	file, ends := encodeGolden(f)
	for i := range goldenBlocks {
		f.Add(file[ends[i]+blockHeaderSize : ends[i+1]])
	}
	f.Fuzz(func(t *testing.T, block []byte) {
		records, err := decodeRecords(nil, block, Version)
		if err != nil {
			return
		}
		var out bytes.Buffer
		e, err := NewEncoder(&out, goldenHeader)
		require.NoError(t, err)
		for _, r := range records {
			require.NoError(t, e.Append(r))
		}
		require.NoError(t, e.Close())
		_, again, err := decodeAll(out.Bytes())
		require.NoError(t, err)
		assert.Equal(t, records, again)
	})
}
