package entry_test

import (
	"math"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/tags"
)

var words = []entry.Field{
	entry.Deadline, entry.Written, entry.Lifetime, entry.RefreshAt, entry.LoadTime, entry.StoredAt, entry.OwnTTL, entry.OwnTTR,
	entry.MissTime, entry.Cost,
}

// valueOf fills all 64 bits, and differs for each field.
func valueOf(f entry.Field) int64 { return math.MinInt64 + int64(f)*0x01010101 + 1 }

func extrasWith(fields entry.Field, links entry.Links) *entry.Extras {
	x := &entry.Extras{Links: links}
	for _, f := range words {
		if fields&f != 0 {
			x.Set(f, valueOf(f))
		}
	}
	x.Mark(fields & (entry.Negative | entry.Refreshing))
	return x
}

func testEveryCombination[K comparable, V any](t *testing.T, key K, value V) {
	someLinks := entry.Links{Tags: tags.NewMember(0, []string{"a"}, nil), Hold: new(entry.Hold)}
	made := map[entry.Field][]*entry.Entry[K, V]{}
	for fields := entry.Field(0); fields < entry.Refreshing<<1; fields += entry.Deadline {
		var links entry.Links
		if fields&entry.Linked != 0 {
			links = someLinks
		}
		e := entry.NewWith(key, value, extrasWith(fields, links))
		x := e.Extras()
		made[fields] = append(made[fields], e, entry.NewWith(key, value, &x))
	}
	// They are read only now, so that a write past the end shows in a neighbour.
	for fields, entries := range made {
		for _, e := range entries {
			e.Stamp(math.MaxUint16)
			require.Equal(t, key, e.Key)
			require.Equal(t, value, e.Value)
			for f := entry.Deadline; f <= entry.Refreshing; f <<= 1 {
				if e.Has(f) != (fields&f != 0) {
					t.Fatalf("fields %#x: Has(%#x) is %t", fields, f, e.Has(f))
				}
			}
			for _, f := range words {
				if got := e.Word(f, -1); e.Has(f) && got != valueOf(f) || !e.Has(f) && got != -1 {
					t.Fatalf("fields %#x: Word(%#x) is %d", fields, f, got)
				}
			}
			require.Equal(t, fields&entry.Linked != 0, e.Links() == someLinks)
			require.Equal(t, fields&^(entry.StoredAt|entry.OwnTTL|entry.OwnTTR|entry.MissTime|entry.Cost) == 0, e.Settled(math.MaxUint16), "fields %#x", fields)
		}
	}
}

func TestEveryCombinationOfFields(t *testing.T) {
	t.Run("words", func(t *testing.T) { testEveryCombination(t, uint64(1), uint64(2)) })
	t.Run("an odd size", func(t *testing.T) { testEveryCombination(t, int8(1), [3]byte{2, 3, 4}) })
	t.Run("pointers and no value", func(t *testing.T) { testEveryCombination(t, "key", struct{}{}) })
	t.Run("a key of each length", func(t *testing.T) {
		type name string
		for _, length := range []int{0, 1, 8, 9, 17, 25, 33, 41, 48, 49} {
			testEveryCombination(t, name(strings.Repeat("abcdefg", 7)[:length]), uint8(2))
		}
	})
	t.Run("a key as large as a string", func(t *testing.T) { testEveryCombination(t, [2]int{1, 2}, 3) })
}

func TestShortKeyIsCopiedInAndOut(t *testing.T) {
	given := strings.Repeat("k", 48)
	e := entry.New(given, 1)
	own := e.OwnKey()
	assert.Equal(t, given, own)
	assert.NotSame(t, unsafe.StringData(given), unsafe.StringData(e.Key))
	assert.NotSame(t, unsafe.StringData(e.Key), unsafe.StringData(own))
	assert.EqualValues(t, 1, testing.AllocsPerRun(10, func() { e = entry.New(given, 1) }))

	long := given + "k"
	assert.Same(t, unsafe.StringData(long), unsafe.StringData(entry.New(long, 1).OwnKey()))
}

func TestEntryPaysOnlyForItsFields(t *testing.T) {
	const count = 10_000
	kept := make([]*entry.Entry[uint64, uint64], count)
	for want, x := range map[uint64]*entry.Extras{
		24:  extrasWith(entry.Negative, entry.Links{}),
		32:  extrasWith(entry.Deadline, entry.Links{}),
		48:  extrasWith(entry.Deadline|entry.RefreshAt|entry.Cost, entry.Links{}),
		112: extrasWith(entry.Linked-entry.Deadline, entry.Links{}),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for i := range kept {
			kept[i] = entry.NewWith[uint64, uint64](1, 2, x)
		}
		runtime.ReadMemStats(&after)
		assert.Equal(t, want, (after.TotalAlloc-before.TotalAlloc)/count)
		assert.EqualValues(t, want, entry.Bytes[uint64, uint64](1, x, false))
	}
}

// The key and the value hold no pointer, so the layout's type alone tells the
// collector of the links.
func TestLinksLiveAsLongAsTheirEntry(t *testing.T) {
	var entries []*entry.Entry[uint64, uint64]
	var members []weak.Pointer[tags.Member]
	var holds []weak.Pointer[entry.Hold]
	for count := range len(words) + 1 {
		links := entry.Links{Tags: tags.NewMember(0, []string{"a"}, nil), Hold: &entry.Hold{Count: count}}
		entries = append(entries, entry.NewWith[uint64, uint64](1, 2, extrasWith(entry.Deadline<<count-entry.Deadline, links)))
		members, holds = append(members, weak.Make(links.Tags)), append(holds, weak.Make(links.Hold))
	}
	runtime.GC()
	for count, e := range entries {
		require.NotNil(t, members[count].Value(), "%d words", count)
		require.NotNil(t, holds[count].Value(), "%d words", count)
		assert.Equal(t, count, e.Links().Hold.Count)
	}

	clear(entries)
	runtime.GC()
	for count, member := range members {
		assert.Nil(t, member.Value(), "%d words", count)
	}
}

func TestDroppingPartsMovesTheRest(t *testing.T) {
	x := entry.NewWith[uint64, uint64](1, 2, extrasWith(entry.Deadline|entry.Cost, entry.Links{Hold: new(entry.Hold)})).Extras()
	x.Drop(entry.Deadline)
	x.Hold = nil
	e := entry.NewWith[uint64, uint64](1, 2, &x)
	assert.False(t, e.Has(entry.Deadline|entry.Linked))
	assert.Equal(t, valueOf(entry.Cost), e.Cost())
}

func TestMoveDeadlineComparesFirst(t *testing.T) {
	var x entry.Extras
	x.SetTime(entry.Deadline, time.Second)
	e := entry.NewWith(int8(1), [3]byte{}, &x)
	assert.False(t, e.MoveDeadline(time.Minute, time.Hour))
	assert.True(t, e.MoveDeadline(time.Second, time.Minute))
	assert.Equal(t, time.Minute, e.Deadline())
}

func TestStampAndFlagsLeaveEachOtherAlone(t *testing.T) {
	e := entry.New[uint64, uint64](1, 2)
	assert.False(t, e.Stamped(7))
	e.Stamp(7)
	e.SetRefreshing(true)
	assert.True(t, e.Stamped(7))
	assert.False(t, e.Settled(7))
	e.Stamp(8)
	assert.True(t, e.Has(entry.Refreshing))
	e.SetRefreshing(false)
	assert.True(t, e.Settled(8))
	assert.False(t, e.Settled(7))
}

func TestSuccessorTakesTheSlotAndTheStampOnly(t *testing.T) {
	old, e := entry.NewWith[uint64, uint64](1, 2, extrasWith(entry.Deadline, entry.Links{})), entry.New[uint64, uint64](1, 3)
	old.Stamp(7)
	e.Succeed(old, 42)
	slot, ok := e.Slot()
	assert.True(t, ok)
	assert.EqualValues(t, 42, slot)
	assert.True(t, e.Settled(7))
}

func TestSlotHasOneOwnerWhenAssignRacesRetire(t *testing.T) {
	entries := make([]*entry.Entry[uint64, uint64], 20_000)
	for i := range entries {
		entries[i] = entry.New[uint64, uint64](1, 2)
	}
	assigned, freed := make([]bool, len(entries)), make([]bool, len(entries))
	var group sync.WaitGroup
	group.Go(func() {
		for i, e := range entries {
			assigned[i] = e.Assign(42)
		}
	})
	for i, e := range entries {
		_, freed[i] = e.Retire()
	}
	group.Wait()
	assert.Equal(t, assigned, freed)

	early, late := entry.New[uint64, uint64](1, 2), entry.New[uint64, uint64](1, 2)
	require.True(t, early.Assign(42))
	slot, _ := early.Retire()
	assert.EqualValues(t, 42, slot)
	late.Retire()
	assert.False(t, late.Assign(42))
}
