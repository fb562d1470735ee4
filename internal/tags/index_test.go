package tags

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

func invalidate(x *Index, tags ...string) {
	x.Lock()
	defer x.Unlock()
	x.Invalidate(tags)
}

func replace(x *Index, old, m *Member) {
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
		var x Index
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
	var x Index
	var last *Member
	for i := range 100_000 {
		last = NewMember(0, []string{strconv.Itoa(i)}, []string{strconv.Itoa(i + 1)})
		replace(&x, nil, last)
	}
	invalidate(&x, "0")
	require.True(t, last.Retired())
}

func TestATicketIsOutdatedByLaterInvalidationsAlone(t *testing.T) {
	var x Index
	m, other := NewMember(0, []string{"a", "b"}, nil), NewMember(0, []string{"c"}, nil)
	before := x.Ticket()
	require.False(t, x.Outdated(m, before))

	x.Lock()
	x.Invalidate([]string{"b"})
	during := x.Ticket()
	x.Unlock()

	require.True(t, x.Outdated(m, before))
	require.True(t, x.Outdated(m, during))
	require.False(t, x.Outdated(m, x.Ticket()))
	require.False(t, x.Outdated(other, before))
	require.False(t, x.Outdated(nil, before))
}

func TestATagThatIsCarriedThroughoutIsNeverOutdatedByChance(t *testing.T) {
	var x Index
	lasting, renewed := NewMember(0, []string{"lasting"}, nil), NewMember(0, []string{"renewed"}, nil)
	replace(&x, nil, lasting)
	before := x.Ticket()

	x.Lock()
	x.Invalidate([]string{"renewed"})
	x.Replace(nil, renewed)
	x.Unlock()
	for i := range 30 * stampCount {
		invalidate(&x, strconv.Itoa(i))
	}

	require.Greater(t, x.stamps.latest("lasting"), before, "the stamps blame it")
	require.False(t, x.Outdated(lasting, before))
	require.True(t, x.Outdated(renewed, before))
}

func TestStampsAreNeverEarly(t *testing.T) {
	s := newStamps()
	for i := range 10 * stampCount {
		s.set(strconv.Itoa(i), Ticket(i+1))
	}
	for i := range 10 * stampCount {
		require.GreaterOrEqual(t, s.latest(strconv.Itoa(i)), Ticket(i+1))
	}
}

func TestABusyTagIsNotHeldAgainstItsNeighbours(t *testing.T) {
	s := newStamps()
	s.set("busy", 1)
	s.set("busy", 2)
	for i := range 20 * stampCount {
		require.Zero(t, s.latest(strconv.Itoa(i)))
	}
}

func TestAWatchCollectsTheProvidersThatComeOrGo(t *testing.T) {
	var x Index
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
