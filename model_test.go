package winnow_test

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// model is a plain map that says what a cache must hold. It cannot know what the
// policy will evict, so it takes that from the listener. Values are unique, and
// it also checks that each is reported once, for the right cause.
type model struct {
	t       *testing.T
	random  *rand.Rand
	cache   *intCache
	clock   *winnow.FakeClock
	options intOptions
	log     removalLog[int, int]

	now     time.Duration
	limit   int64
	written int
	live    map[int]modelEntry
	owed    map[int]winnow.Cause // values that have left, and are yet to be reported
	tagged  map[int]bool         // by value
}

type modelEntry struct {
	value          int
	life, deadline time.Duration
	tag            string
}

const modelKeys = 40

func modelCost(_, value int) int64 { return int64(value % 7) }

func TestCacheAgreesWithAMap(t *testing.T) {
	for name, options := range map[string]intOptions{
		"unbounded":  {Unbounded: true},
		"TTL":        {TTL: time.Second},
		"limit":      {MaxEntries: 15},
		"cost":       {MaxCost: 40, Cost: modelCost, TTL: time.Minute},
		"sliding":    {MaxEntries: 25, TTL: time.Second, Sliding: true},
		"wall clock": {MaxEntries: 25, TTL: time.Second, WallClock: true},
	} {
		for seed := range uint64(6) {
			t.Run(fmt.Sprintf("%s/seed %d", name, seed), func(t *testing.T) {
				m := &model{
					t: t, random: rand.New(rand.NewPCG(seed, 0)), limit: int64(options.MaxEntries) + options.MaxCost,
					live: map[int]modelEntry{}, owed: map[int]winnow.Cause{}, tagged: map[int]bool{},
				}
				m.options = options
				m.options.OnRemoval = m.log.add
				m.cache, m.clock = newTimedCache(t, m.options)
				if seed%2 == 1 {
					m.cache.UseHash(constantHash)
				}
				for step := range scaled(1500) {
					m.step()
					m.compare()
					if step%100 == 0 {
						require.NoError(t, m.cache.Check())
					}
				}
				m.clear()
				m.compare()
				require.Empty(t, m.owed, "values that were never reported")
			})
		}
	}
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func (m *model) step() {
	key := m.random.IntN(modelKeys)
	pick(m.random,
		m.get, m.get, m.get, m.set, m.set, m.set, m.set, m.delete, m.setTTL, m.setIfAbsent, m.update, m.load,
		m.advance, m.seldom,
	)(key)
}

func (m *model) seldom(key int) {
	switch {
	case key == 0:
		m.clear()
	case key < 10:
		tag := pick(m.random, "a", "b")
		m.removeIf(winnow.Invalidated, func(e modelEntry) bool { return e.tag == tag })
		m.cache.InvalidateTags(tag)
	case key < 15:
		match := func(_, value int) bool { return value%5 == 0 }
		want := m.removeIf(winnow.Deleted, func(e modelEntry) bool { return match(0, e.value) })
		require.Equal(m.t, want, m.cache.DeleteFunc(match))
	case m.limit > 0:
		m.limit = int64(key)
		require.NoError(m.t, m.cache.Resize(m.limit))
	}
}

func (m *model) get(key int) {
	value, ok := m.cache.Get(key)
	want, found := m.use(key)
	require.Equal(m.t, found, ok)
	require.Equal(m.t, want, value)
}

func (m *model) set(key int) {
	ttl, tag := m.someTTL(), pick(m.random, "", "", "a", "b")
	options := winnow.EntryOptions{TTL: ttl}
	if tag != "" {
		options.Tags = []string{tag}
	}
	require.NoError(m.t, m.cache.SetWith(key, m.put(key, m.lasting(modelEntry{tag: tag}, ttl)), options))
}

func (m *model) delete(key int) {
	require.Equal(m.t, m.remove(key, winnow.Deleted), m.cache.Delete(key))
}

func (m *model) setTTL(key int) {
	ttl := m.someTTL()
	e, want := m.live[key]
	if want {
		m.live[key] = m.lasting(e, ttl)
	}
	found, err := m.cache.SetTTL(key, ttl)
	require.NoError(m.t, err)
	require.Equal(m.t, want, found)
}

func (m *model) setIfAbsent(key int) {
	want, found := m.useOrPut(key)
	actual, stored, err := m.cache.SetIfAbsent(key, m.written)
	require.NoError(m.t, err)
	require.Equal(m.t, !found, stored)
	require.Equal(m.t, want, actual)
}

func (m *model) load(key int) {
	defer m.cache.CleanUp() // for the listener, which a load does not wait for
	want, _ := m.useOrPut(key)
	value, err := m.cache.GetOrLoad(m.t.Context(), key, func(context.Context, int) (int, error) { return want, nil })
	require.NoError(m.t, err)
	require.Equal(m.t, want, value)
}

func (m *model) update(key int) {
	before, present := m.live[key]
	e := before
	if !present {
		e = m.lasting(e, 0)
	}
	value := m.put(key, e)
	_, _, err := m.cache.Compute(key, func(old int, found bool) (int, winnow.Action) {
		require.Equal(m.t, present, found)
		require.Equal(m.t, before.value, old)
		return value, winnow.Update
	})
	require.NoError(m.t, err)
}

// advance often stops just short of the key's deadline, or right on it.
func (m *model) advance(key int) {
	d := pick(m.random, 1, time.Millisecond, 100*time.Millisecond, time.Second)
	if e, ok := m.live[key]; ok && e.deadline != winnow.Forever {
		d = e.deadline - m.now - pick[time.Duration](m.random, 0, 1)
	}
	m.now += d
	m.removeIf(winnow.Expired, func(e modelEntry) bool { return e.deadline <= m.now })
	m.clock.Advance(d)
}

func (m *model) clear() {
	m.removeIf(winnow.Cleared, func(modelEntry) bool { return true })
	m.cache.Clear()
}

func (m *model) someTTL() time.Duration {
	return pick(m.random, 0, 0, 1, time.Millisecond, 70*time.Millisecond, 5*time.Second, time.Hour, winnow.Forever)
}

func (m *model) lasting(e modelEntry, ttl time.Duration) modelEntry {
	e.life, e.deadline = cmp.Or(ttl, m.options.TTL, winnow.Forever), winnow.Forever
	if e.life != winnow.Forever {
		e.deadline = m.now + e.life
	}
	return e
}

func (m *model) use(key int) (value int, ok bool) {
	e, ok := m.live[key]
	if ok && m.options.Sliding {
		m.live[key] = m.lasting(e, e.life)
	}
	return e.value, ok
}

func (m *model) useOrPut(key int) (value int, found bool) {
	if value, found = m.use(key); !found {
		value = m.put(key, m.lasting(modelEntry{}, 0))
	}
	return value, found
}

// put gives e a new value, and returns it.
func (m *model) put(key int, e modelEntry) int {
	m.remove(key, winnow.Replaced)
	m.written++
	e.value = m.written
	m.live[key], m.tagged[e.value] = e, e.tag != ""
	return e.value
}

func (m *model) remove(key int, cause winnow.Cause) bool {
	e, ok := m.live[key]
	if ok {
		m.owed[e.value] = cause
		delete(m.live, key)
	}
	return ok
}

func (m *model) removeIf(cause winnow.Cause, match func(modelEntry) bool) (count int) {
	for key, e := range m.live {
		if match(e) {
			m.remove(key, cause)
			count++
		}
	}
	return count
}

func (m *model) cost(value int) int64 {
	if m.options.Cost == nil {
		return 1
	}
	return modelCost(0, value)
}

// occupied returns the cost of what is in the cache, readable or not.
func (m *model) occupied() (cost int64) {
	for _, e := range m.live {
		cost += m.cost(e.value)
	}
	for value := range m.owed {
		cost += m.cost(value)
	}
	return cost
}

func (m *model) compare() {
	calls := m.log.take()
	forRoom := func(r removed[int, int]) bool { return r.Cause == winnow.Evicted || r.Cause == winnow.Refused }
	if slices.ContainsFunc(calls, forRoom) {
		require.True(m.t, m.limit > 0 && m.occupied() > m.limit, "an eviction with room to spare: %v", calls)
	}
	for _, r := range calls {
		if forRoom(r) && m.live[r.Key].value == r.Value {
			m.remove(r.Key, r.Cause)
		}
		if m.owed[r.Value] == winnow.Expired && r.Cause == winnow.Invalidated && m.tagged[r.Value] {
			r.Cause = winnow.Expired // it was both by the time that it was freed
		}
		require.Equal(m.t, m.owed[r.Value], r.Cause, "the cause for value %d", r.Value)
		delete(m.owed, r.Value)
	}

	want := map[int]int{}
	for key, e := range m.live {
		want[key] = e.value
	}
	if got := maps.Collect(m.cache.All()); !maps.Equal(want, got) {
		require.Equal(m.t, want, got)
	}
	if stats := m.cache.Stats(); stats.Cost != m.occupied() || m.limit > 0 && stats.Cost > m.limit {
		m.t.Fatalf("the cost is %d, where the model has %d and the limit is %d", stats.Cost, m.occupied(), m.limit)
	}
}
