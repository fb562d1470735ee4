package slab

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEachSizeGetsTheSmallestClassThatHoldsIt(t *testing.T) {
	last := ClassOf(MaxItem)
	require.Equal(t, last, placeOf(last, 1<<numberBits-1).Class())
	for c := Class(1); c <= last; c++ {
		least := (c - 1).Size() + 1
		require.Equal(t, c, ClassOf(least))
		require.Equal(t, c, ClassOf(c.Size()))
		require.Zero(t, c.Size()%Alignment)
		require.Less(t, c.Size()-least, max(Alignment, c.Size()/steps))
	}
}

func TestItemsKeepTheirBytesAndWasteLessThanAPageARow(t *testing.T) {
	t.Run("with whole pages", func(t *testing.T) { churn(t, 256<<10) })
	t.Run("with short ones", func(t *testing.T) { churn(t, 16<<20) })
}

func churn(t *testing.T, limit int) {
	sizes := []int{16, 48, 256, 1000, 5000}
	s, random := New(limit, 5000), rand.New(rand.NewPCG(1, 2))
	empty, want, places := s.Bytes(), map[Place][]byte{}, []Place(nil)
	for step := range 5000 {
		if i := random.IntN(200); i < len(places) {
			moved := s.Remove(places[i])
			want[places[i]] = want[moved]
			delete(want, moved)
		} else {
			item := bytes.Repeat([]byte{byte(step), byte(step >> 8)}, sizes[random.IntN(len(sizes))]/2)
			foreseen := s.Bytes() + s.Growth(ClassOf(len(item)))
			place := s.Add(ClassOf(len(item)))
			require.Equal(t, foreseen, s.Bytes())
			c := s.Open(place)
			Write(&c, item)
			want[place] = item
		}
		places = places[:0]
		used := 0
		for _, size := range sizes {
			for place := placeOf(ClassOf(size), 0); want[place] != nil; place++ {
				if c := s.Open(place); !c.Match(string(want[place])) {
					t.Fatalf("step %d: item %x has changed", step, place)
				}
				places, used = append(places, place), used+place.Class().Size()
			}
		}
		require.Len(t, places, len(want))
		const lists = 16 << 10
		require.Less(t, s.Bytes()-empty, int64(used+len(sizes)<<s.pageBits+lists))
	}
}

func Example() {
	s := New(1<<20, 100)
	place := s.Add(ClassOf(5))
	in, out := s.Open(place), s.Open(place)
	Write(&in, "hello")
	fmt.Println(string(out.Append(nil, 5)), place.Class().Size())
	// Output: hello 16
}
