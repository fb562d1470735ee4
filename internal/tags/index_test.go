package tags

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

type index = Index[int]

func invalidate(x *index, tags ...string) {
	x.Lock()
	defer x.Unlock()
	x.Invalidate(tags)
}

func replace(x *index, old, m *Member) {
	x.Lock()
	defer x.Unlock()
	x.Replace(old, m)
}

// model retires members by looking at each in turn.
type model map[*Member]bool

func (retired model) invalidate(tags []string) {
	for m := range retired {
		carried, provides := m.Names()
		if !retired[m] && slices.ContainsFunc(carried, func(tag string) bool { return slices.Contains(tags, tag) }) {
			retired[m] = true
			retired.invalidate(provides)
		}
	}
}

func (retired model) remove(m *Member) {
	wasRetired := retired[m]
	delete(retired, m)
	if _, provides := m.Names(); !wasRetired {
		retired.invalidate(provides)
	}
}

func TestIndexAgreesWithAModel(t *testing.T) {
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		someTags := func(most int) (tags []string) {
			for range random.IntN(most + 1) {
				tags = append(tags, strconv.Itoa(random.IntN(12)))
			}
			return tags
		}
		var x index
		var places [16]*Member
		want := model{}
		put := func(place uint32, m *Member) {
			replace(&x, places[place], m)
			want.remove(places[place])
			if places[place] = m; m != nil {
				want[m] = false
			}
		}

		for range 300 {
			switch place := random.Uint32N(16); random.IntN(8) {
			case 0:
				tags := someTags(2)
				invalidate(&x, tags...)
				want.invalidate(tags)
			case 1:
				for m := x.NextRetired(); m != nil; m = x.NextRetired() {
					require.True(t, want[m], "seed %d", seed)
					put(m.Hash, nil)
				}
				require.False(t, x.Backlog())
				require.False(t, slices.ContainsFunc(places[:], (*Member).Retired), "seed %d", seed)
			default:
				put(place, NewMember(place, someTags(3), someTags(1)))
			}
			for m, retired := range want {
				require.Equal(t, retired, m.Retired(), "seed %d", seed)
			}
		}
		for place := range uint32(16) {
			put(place, nil)
		}
		require.Nil(t, x.NextRetired())
		require.Zero(t, x.Len(), "seed %d", seed)
	}
}

func TestALongChainNeedsNoDeepStack(t *testing.T) {
	var x index
	var last *Member
	for i := range 100_000 {
		last = NewMember(0, []string{strconv.Itoa(i)}, []string{strconv.Itoa(i + 1)})
		replace(&x, nil, last)
	}
	invalidate(&x, "0")
	require.True(t, last.Retired())
}

func TestAWatchCollectsTheProvidersThatComeOrGo(t *testing.T) {
	var x index
	provider := func(tag string, carried ...string) *Member {
		m := NewMember(0, carried, []string{tag})
		replace(&x, nil, m)
		return m
	}
	provider("steady")
	provider("retired", "source")
	removed := provider("removed")

	stop := x.WatchProviders()
	provider("new")
	replace(&x, removed, nil)
	invalidate(&x, "source")
	want := []string{"new", "removed", "retired"}
	require.Equal(t, want, stop())
	provider("late")
	require.Equal(t, want, stop())
}
