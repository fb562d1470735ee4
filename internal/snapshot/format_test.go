package snapshot

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	ints         = Encoding{"int", "binary/1 5a8f8a4c03766eb3"}
	goldenHeader = Header{SavedAt: time.Unix(946_684_800, 0), WindowShare: 0.25, Costs: true, Expiry: true, Key: ints, Value: ints}
	untimed      = [timeCount]time.Duration{None, None, None, None, None, None, None, None, None}
	// The keys are 1 to 4 and the values ten times that, as signed varints.
	goldenEntries = []Entry{
		{Key: []byte{2}, Value: []byte{20}, State: 0xf3, Cost: 1, Times: untimed},
		{
			Key: []byte{4}, Value: []byte{40}, State: 0x11, Cost: 7, Tags: []string{"red"}, Provides: []string{"two"},
			Times: [...]time.Duration{time.Hour, -time.Minute, 30 * time.Minute, 61 * time.Minute, time.Second, -2 * time.Minute, time.Hour, 31 * time.Minute, 250 * time.Millisecond},
		},
		{Key: []byte{6}, Value: []byte{60}, State: 0x02, Cost: 0, Times: untimed, Tags: []string{"two"}},
		{Key: []byte{8}, Value: []byte{80}, State: 0x02, Cost: 1, Times: untimed, Tags: []string{"gone"}},
		{Omitted: true, Provides: []string{"gone"}},
	}
)

func write(tb testing.TB, entries []Entry) []byte {
	tb.Helper()
	var file bytes.Buffer
	w, err := NewWriter(&file, goldenHeader)
	require.NoError(tb, err)
	for _, e := range entries {
		require.NoError(tb, w.Add(&e))
	}
	require.NoError(tb, w.Finish())
	return file.Bytes()
}

func read(from io.Reader) (h Header, entries []Entry, err error) {
	r, err := NewReader(from)
	if err != nil {
		return h, nil, err
	}
	for {
		var e Entry
		if more, err := r.Next(&e); !more {
			return r.Header, entries, err
		}
		e.Key, e.Value = bytes.Clone(e.Key), bytes.Clone(e.Value)
		entries = append(entries, e)
	}
}

func readError(file []byte) error {
	_, _, err := read(bytes.NewReader(file))
	return err
}

// seal makes a file of blocks with the right checksums, whatever is in them.
func seal(blocks ...[]byte) []byte {
	file, sum := binary.LittleEndian.AppendUint16([]byte(magic), version), uint32(0)
	for _, payload := range blocks {
		block := append(binary.LittleEndian.AppendUint32(nil, uint32(len(payload))), payload...)
		sum = crc32.Update(sum, castagnoli, block)
		file = binary.LittleEndian.AppendUint32(append(file, block...), sum)
	}
	return file
}

// split returns a file's blocks, with their lengths and checksums.
func split(file []byte) (blocks [][]byte) {
	for rest := file[preambleSize:]; len(rest) > 0; {
		n := lengthSize + int(binary.LittleEndian.Uint32(rest)) + checksumSize
		blocks, rest = append(blocks, rest[:n]), rest[n:]
	}
	return blocks
}

func TestGoldenFiles(t *testing.T) {
	older := slices.Clone(goldenEntries)
	copy(older[1].Times[StoredAt:], untimed[StoredAt:])
	for name, want := range map[string][]Entry{"v1": older, "v2": goldenEntries} {
		golden, err := os.ReadFile("testdata/" + name + ".snapshot")
		require.NoError(t, err)
		header, entries, err := read(iotest.OneByteReader(bytes.NewReader(golden)))
		require.NoError(t, err)
		assert.Equal(t, goldenHeader, header, name)
		assert.Equal(t, want, entries, name)
		assert.Equal(t, name == "v2", bytes.Equal(golden, write(t, want)), "only the newest version is written")
	}
}

func TestEveryCutAndEveryFlippedBitIsFound(t *testing.T) {
	file := write(t, goldenEntries)
	for n := 1; n < len(file); n++ {
		require.ErrorContains(t, readError(file[:n]), fmt.Sprintf("cut off after %d bytes", n))
	}
	for bit := range 8 * len(file) {
		damaged := bytes.Clone(file)
		damaged[bit/8] ^= 1 << (bit % 8)
		require.Error(t, readError(damaged), "bit %d", bit)
	}
}

func TestBlocksCannotBeLeftOutOrSwapped(t *testing.T) {
	large := Entry{Key: []byte{1}, Value: bytes.Repeat([]byte{1}, 5*blockSize), Cost: 1, Times: untimed}
	want := []Entry{large, goldenEntries[0], large}
	file := write(t, want)
	_, entries, err := read(bytes.NewReader(file))
	require.NoError(t, err)
	require.Equal(t, want, entries)

	b, start := split(file), file[:preambleSize]
	require.Len(t, b, 4)
	assert.ErrorContains(t, readError(slices.Concat(start, b[0], b[1], b[3])), "checksum does not match")
	assert.ErrorContains(t, readError(slices.Concat(start, b[0], b[2], b[1], b[3])), "checksum does not match")
}

func TestOtherFilesAreNamed(t *testing.T) {
	for file, want := range map[string]string{
		"":                                  "not a snapshot: it is empty",
		`{"a": 1}`:                          `not a snapshot: it starts with "{\"a\": 1}"`,
		magic + "\x03\x00":                  "format version 3, and this release reads versions 1 to 2",
		string(seal(nil)):                   "byte 10: the header is malformed",
		string(seal()) + "\xff\xff\xff\xff": "a block claims 4294967295 bytes",
	} {
		assert.ErrorContains(t, readError([]byte(file)), want)
	}
	_, _, err := read(iotest.ErrReader(os.ErrPermission))
	assert.ErrorIs(t, err, os.ErrPermission)
}

func TestLengthsAreNotTrusted(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := readError(binary.LittleEndian.AppendUint32(seal(), maxBlockSize))
	runtime.ReadMemStats(&after)
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(4<<20))
}

func FuzzBlocks(f *testing.F) {
	blocks := split(write(f, goldenEntries))
	payload := func(b []byte) []byte { return b[lengthSize : len(b)-checksumSize] }
	f.Add(payload(blocks[0]), payload(blocks[1]))
	f.Fuzz(func(t *testing.T, header, body []byte) {
		_, entries, err := read(bytes.NewReader(seal(header, body, nil)))
		if err != nil {
			return
		}
		_, again, err := read(bytes.NewReader(write(t, entries)))
		require.NoError(t, err)
		require.Equal(t, entries, again)
	})
}

// An item is written as "name carried provided", with a letter for each tag.
func order(items ...string) (names string) {
	for _, item := range providersFirst(items, func(item string) (tags, provides []string) {
		parts := strings.Split(item, " ")
		return strings.Split(parts[1], ""), strings.Split(parts[2], "")
	}) {
		names += item[:1]
	}
	return names
}

func TestProvidersFirst(t *testing.T) {
	assert.Equal(t, "ABC", order("A x ", "B  ", "C y "), "no providers")
	assert.Equal(t, "DCAB", order("A c ", "B  ", "C d c", "D  d"), "a chain")
	assert.Equal(t, "CDAB", order("A x ", "B x ", "C  x", "D  x"), "two providers of a tag")
	assert.Equal(t, "BAC", order("A b a", "B a b", "C c c"), "cycles")
}

func Example() {
	var file bytes.Buffer
	w, _ := NewWriter(&file, Header{})
	_ = w.Add(&Entry{Key: []byte("key"), Value: []byte("value")})
	_ = w.Finish()

	r, _ := NewReader(&file)
	var e Entry
	for more, _ := r.Next(&e); more; more, _ = r.Next(&e) {
		fmt.Printf("%s=%s\n", e.Key, e.Value)
	}
	// Output: key=value
}
