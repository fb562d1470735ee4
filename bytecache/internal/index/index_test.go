package index

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/bytecache/internal/slab"
)

func (x *Index) has(hash uint32, want slab.Place) bool {
	place, probe := x.Next(hash, x.Home(hash))
	for place != 0 && place != want {
		place, probe = x.Next(hash, probe)
	}
	return place == want
}

func TestPlacesSurviveCollisionsRemovalsAndResizes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var x Index
	x.Fit(0)
	hashes := map[slab.Place]uint32{}
	for range 3000 {
		place := slab.Place(1 + random.IntN(80))
		if hash, ok := hashes[place]; ok {
			x.Remove(hash, place)
			delete(hashes, place)
		} else {
			if !x.Holds(len(hashes)+1) || random.IntN(20) == 0 {
				x.Fit(len(hashes) + 1)
			}
			// Hashes crowd around the ends of the array.
			hashes[place] = uint32(random.NormFloat64()*4+64) << 26
			x.Add(hashes[place], place)
		}
		for place, hash := range hashes {
			require.True(t, x.has(hash, place))
		}
		walked, cells := map[slab.Place]uint32{}, 1+random.IntN(10)
		for first, last := uint32(0), uint32(0); last != math.MaxUint32; first = last + 1 {
			last = x.Stretch(first, cells)
			for place := range x.Between(first, last) {
				walked[place] += hashes[place] // so that a second visit shows
			}
		}
		if len(hashes) != len(walked) || random.IntN(10) == 0 {
			require.Empty(t, cmp.Diff(hashes, walked))
		}
	}
}

func Example() {
	var x Index
	x.Fit(1)
	x.Add(0xcafe, 7)
	place, _ := x.Next(0xcafe, x.Home(0xcafe))
	fmt.Println(place)
	// Output: 7
}
