package codec_test

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math"
	"math/big"
	"net"
	"net/netip"
	"net/url"
	"os"
	"runtime"
	"sync"
	"testing"
	"time"
	_ "time/tzdata"
	"unique"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/codec"
)

func roundTrip[T any](t *testing.T, c codec.Codec[T], v T) T {
	t.Helper()
	data, err := c.Append([]byte("kept"), v)
	require.NoError(t, err)
	require.Equal(t, "kept", string(data[:4]))
	back, err := c.Decode(data[4:])
	require.NoError(t, err)
	clear(data) // the value must not share it
	return back
}

func exactly[T any](t *testing.T, values ...T) {
	t.Helper()
	for _, v := range values {
		assert.Equal(t, v, roundTrip(t, codec.Binary[T](), v))
	}
}

func refusal[T any](c codec.Codec[T], v T) error {
	_, err := c.Append(nil, v)
	return err
}

type node struct {
	Label string
	Next  *node
}

type everything struct {
	Flag    bool
	Small   int8
	Large   uint64
	Ratio   float32
	Point   complex128
	hidden  string
	Raw     []byte
	ID      [4]byte
	Grid    [2][]int
	Set     map[string]struct{}
	List    *node
	Any     any
	When    time.Time
	Address netip.Addr
}

var sample = everything{
	Flag: true, Small: -128, Large: math.MaxUint64, Ratio: 0.1, Point: 1 - 2i, hidden: "\xff\x00", Raw: []byte{}, ID: [4]byte{1, 2, 3, 4},
	Grid: [2][]int{nil, {-1, 1 << 30}}, Set: map[string]struct{}{"a": {}}, List: &node{"a", &node{Label: "b"}},
	Any:  map[string]any{"list": []any{1, int64(1), 1.0, "1", nil, time.Second}},
	When: time.Date(2026, 1, 2, 3, 4, 5, 6, time.UTC), Address: netip.MustParseAddr("192.0.2.1"),
}

func TestBinaryIsExact(t *testing.T) {
	exactly(t, everything{}, sample)
	exactly(t, "", "naïve", "\xc3\x28")
	exactly(t, nil, []byte{}, []byte{0})
	exactly(t, nil, map[int][]string{}, map[int][]string{1: nil, 2: {}, 3: {""}})
	zero := new(int)
	exactly(t, nil, new(*int), &zero)
	exactly(t, []struct{}{{}, {}})
	exactly(t, [][0]int{{}})
	exactly(t, int64(math.MinInt64), math.MaxInt64)
	exactly(t, map[[2]int]*node{{1, 2}: nil, {3, 4}: {}})
	exactly(t, map[time.Time]bool{sample.When: true})
	exactly(t, net.IP{10, 0, 0, 1}, net.ParseIP("10.0.0.1"))
	exactly(t, nil, new(big.Int).Lsh(big.NewInt(-3), 200))
	exactly(t, &url.URL{Scheme: "https", Host: "example.com", Path: "/a b"})
	exactly(t, struct{ F func() }{})
}

func TestBinaryKeepsTheBitsOfFloats(t *testing.T) {
	for _, bits := range []uint32{0x7fa00001, 0xffc00000, 0x80000000, 0x7f800000} {
		assert.Equal(t, bits, math.Float32bits(roundTrip(t, codec.Binary[float32](), math.Float32frombits(bits))))
	}
	for _, bits := range []uint64{0x7ff4000000000001, 1 << 63} {
		assert.Equal(t, bits, math.Float64bits(roundTrip(t, codec.Binary[float64](), math.Float64frombits(bits))))
	}
	assert.Len(t, roundTrip(t, codec.Binary[map[float64]int](), map[float64]int{math.NaN(): 1, math.NaN(): 2}), 2)
}

func TestBinaryKeepsInstantAndZone(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	require.NoError(t, err)
	for _, when := range []time.Time{
		{}, time.Now(), sample.When.In(berlin), sample.When.AddDate(20_000, 0, 0),
		sample.When.In(time.FixedZone("", 3723)), sample.When.In(time.FixedZone("CET", -60)),
	} {
		back := roundTrip(t, codec.Binary[time.Time](), when)
		assert.True(t, back.Equal(when))
		assert.Equal(t, when.Round(0).AddDate(0, 6, 0).String(), back.AddDate(0, 6, 0).String(), "the zone's rules, half a year on")
	}
	type day time.Time
	exactly(t, day(sample.When))
}

// stamped has the marshalers of its time, which know nothing of the note.
type stamped struct {
	time.Time
	Note string
}

// secret's text is for display.
type secret string

func (secret) MarshalText() ([]byte, error) { return []byte("***"), nil }

func (s *secret) UnmarshalText(text []byte) error {
	*s = secret(text)
	return nil
}

// greeter can be stored only through its text.
type greeter struct{ greet func() string }

var errMute = errors.New("nothing to say")

func (g greeter) MarshalText() ([]byte, error) {
	if g.greet == nil {
		return nil, errMute
	}
	return []byte(g.greet()), nil
}

func (g *greeter) UnmarshalText(text []byte) error {
	g.greet = func() string { return string(text) }
	return nil
}

func TestBinaryUsesMarshalersOnlyWhereTheyLoseNothing(t *testing.T) {
	exactly(t, stamped{sample.When, "note"})
	exactly(t, struct{ *url.URL }{})
	exactly(t, secret("hunter2"))
	assert.Equal(t, "hello", roundTrip(t, codec.Binary[greeter](), greeter{func() string { return "hello" }}).greet())
	assert.ErrorIs(t, refusal(codec.Binary[[]greeter](), []greeter{{}}), errMute)
}

func TestBinaryUnlocksMutexes(t *testing.T) {
	type guarded struct {
		mu sync.Mutex
		n  int
	}
	held := &guarded{n: 1}
	held.mu.Lock()
	defer held.mu.Unlock()
	assert.Equal(t, &guarded{n: 1}, roundTrip(t, codec.Binary[*guarded](), held))
}

func TestBinaryRefusesWhatItCannotCarry(t *testing.T) {
	loop, list := &node{}, []any{nil}
	loop.Next, list[0] = loop, list
	type job struct{ Steps []func() }
	for want, err := range map[string]error{
		"*codec_test.node.Next.Next":                 refusal(codec.Binary[*node](), loop),
		"refers to itself":                           refusal(codec.Binary[any](), any(list)),
		"job.Steps[1]: a func() means nothing":       refusal(codec.Binary[job](), job{[]func(){nil, func() {}}}),
		"a chan int means nothing":                   refusal(codec.Binary[chan int](), make(chan int)),
		"unique.Handle[string] means nothing":        refusal(codec.Binary[unique.Handle[string]](), unique.Make("a")),
		"*time.Location means nothing":               refusal(codec.Binary[*time.Location](), time.Local),
		"a codec_test.node in an interface":          refusal(codec.Binary[any](), any(node{})),
		"a *errors.errorString in an interface":      refusal(codec.Binary[error](), errMute),
		"map[*int]int[key]: the key would not":       refusal(codec.Binary[map[*int]int](), map[*int]int{new(int): 1}),
		"map[time.Time]int[key]: the key would not ": refusal(codec.Binary[map[time.Time]int](), map[time.Time]int{time.Now(): 1}),
	} {
		assert.ErrorContains(t, err, want)
		assert.Less(t, len(err.Error()), 250)
	}
	file, err := os.Create(t.TempDir() + "/open")
	require.NoError(t, err)
	defer file.Close()
	assert.Error(t, refusal(codec.Binary[*os.File](), file))
}

func TestBinaryIsNamedForTheLayout(t *testing.T) {
	names := []string{
		func() string { type T struct{ A, B int }; return codec.Binary[[]T]().Name() }(),
		func() string { type T struct{ B, A int }; return codec.Binary[[]T]().Name() }(),
		func() string { type T struct{ A, B uint }; return codec.Binary[[]T]().Name() }(),
		func() string { type T struct{ A int }; return codec.Binary[[]T]().Name() }(),
		func() string { type T [2]int; return codec.Binary[[]T]().Name() }(),
		func() string { type T [3]int; return codec.Binary[[]T]().Name() }(),
	}
	for i, name := range names {
		assert.NotContains(t, names[:i], name)
	}
}

// Snapshots that users have saved depend on both the name and the bytes.
func TestBinaryIsStable(t *testing.T) {
	c := codec.Binary[everything]()
	data, err := c.Append(nil, sample)
	require.NoError(t, err)
	assert.Equal(t, "binary/1 770f1dffbafff8b5", c.Name())
	assert.Equal(t, "01ff01ffffffffffffffffff01cdcccc3d000000000000f03f00000000000000c002ff0001010203040003018080808008020161"+
		"00010161010162001402046c6973741307030207020e000000000000f03f020131001680a8d6b907cad6b9950d060004c0000201", hex.EncodeToString(data))
	for n := range data {
		_, err := c.Decode(data[:n])
		assert.Error(t, err, "cut to %d bytes", n)
	}
	_, err = c.Decode(append(data, 0))
	assert.ErrorContains(t, err, "more data follows")
}

func TestBinaryDoesNotTrustLengths(t *testing.T) {
	type tree []tree
	nested := bytes.Repeat(binary.AppendUvarint(nil, 10_000), 10_000)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := codec.Binary[tree]().Decode(nested)
	require.Error(t, err)
	_, err = codec.Binary[[][1 << 16]int]().Decode(nested)
	require.Error(t, err)
	_, err = codec.Binary[map[int]int]().Decode(binary.AppendUvarint(nil, 1<<30))
	require.Error(t, err)
	runtime.ReadMemStats(&after)
	assert.Less(t, after.TotalAlloc-before.TotalAlloc, uint64(2<<20))

	_, err = codec.Binary[int8]().Decode(binary.AppendVarint(nil, 128))
	assert.ErrorContains(t, err, "does not fit in 8 bits")
}

func FuzzBinary(f *testing.F) {
	type fuzzed struct {
		Fields everything
		ByAny  map[any]error
	}
	c := codec.Binary[fuzzed]()
	seed, err := c.Append(nil, fuzzed{sample, map[any]error{1: nil}})
	require.NoError(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, data []byte) {
		v, err := c.Decode(data)
		if err != nil {
			return
		}
		if again, err := c.Append(nil, v); err == nil {
			_, err = c.Decode(again)
			require.NoError(t, err)
		}
	})
}
