package policy

import (
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestBadOptionsNameTheField(t *testing.T) {
	for field, cases := range map[string][]Options{
		"Capacity":  {{Capacity: -1}},
		"Window":    {{Window: -0.1}, {Window: 1.1}, {Window: math.NaN()}},
		"Protected": {{Protected: -0.1}, {Protected: math.Inf(1)}},
		"Without":   {{Without: 1 << 31}},
	} {
		for _, c := range cases {
			_, err := New(c)
			assert.ErrorContains(t, err, field)
		}
	}
}

func TestAnySequenceOfCallsMatchesAMap(t *testing.T) {
	anySlot := rapid.Uint32Range(0, 40)
	anyCost := rapid.SampledFrom([]int64{1, 1, 1, 1, 0, 2, 7, 30, 1 << 40, 1 << 56})
	anyCapacity := rapid.SampledFrom([]int64{0, 1, 2, 3, 10, 30, 100, 1 << 41, math.MaxInt64})
	anyHash := rapid.Map(rapid.IntRange(0, 20), seeded(1))
	anyShare := rapid.SampledFrom([]float64{0, 1e-12, 0.5, 1})
	rapid.Check(t, func(t *rapid.T) {
		options := Options{
			Capacity: anyCapacity.Draw(t, "capacity"), Window: anyShare.Draw(t, "window"), Protected: anyShare.Draw(t, "protected"),
			Without: Steps(rapid.Uint8().Draw(t, "without")), LRU: rapid.IntRange(0, 7).Draw(t, "lru") == 7,
		}
		p, err := New(options)
		require.NoError(t, err)
		capacity, costs := options.Capacity, map[Slot]int64{}
		total := func() (sum int64) {
			for _, cost := range costs {
				sum += cost
			}
			return sum
		}
		evict := func(t *rapid.T) bool {
			v, ok := p.Evict()
			require.Equal(t, total() > capacity, ok)
			if ok {
				require.Contains(t, costs, v.Slot)
				require.Equal(t, p.Hash(v.Slot), v.Hash)
				delete(costs, v.Slot)
			}
			return ok
		}
		add := func(t *rapid.T) Slot {
			s := anySlot.Draw(t, "slot")
			costs[s] = anyCost.Draw(t, "cost")
			p.Add(s, anyHash.Draw(t, "hash"), costs[s])
			return s
		}
		t.Repeat(map[string]func(*rapid.T){
			"add":   func(t *rapid.T) { add(t) },
			"evict": func(t *rapid.T) { evict(t) },
			"add and drain": func(t *rapid.T) {
				s := add(t)
				fits := p.has(AdmissionWindow) && costs[s] <= p.WindowCapacity()
				for more := true; more; {
					more = evict(t)
				}
				require.True(t, p.Contains(s) || !fits, "the newcomer was evicted")
			},
			"write and drain": func(t *rapid.T) {
				s, cost, price := anySlot.Draw(t, "slot"), anyCost.Draw(t, "cost"), anyCost.Draw(t, "price")
				if p.Contains(s) {
					p.Overwrite(s)
					p.Reprice(s, cost, price)
				} else {
					p.Insert(s, anyHash.Draw(t, "hash"), cost, price)
				}
				for costs[s] = cost; evict(t); {
					require.True(t, p.Contains(s) || cost > capacity/10 || !p.has(AdmissionWindow), "the written entry was evicted")
				}
			},
			"miss":      func(t *rapid.T) { p.Miss(anyHash.Draw(t, "hash")) },
			"overwrite": func(t *rapid.T) { p.Overwrite(anySlot.Draw(t, "slot")) },
			"compact": func(t *rapid.T) {
				order := slices.Collect(p.Hottest())
				for to, from := range slices.Sorted(maps.Keys(costs)) {
					if to := Slot(to); to != from {
						hash := p.Hash(from)
						p.Move(from, to)
						require.Equal(t, hash, p.Hash(to))
						costs[to], order[slices.Index(order, from)] = costs[from], to
						delete(costs, from)
					}
				}
				p.Trim(len(costs))
				require.Equal(t, order, slices.Collect(p.Hottest()))
			},
			"hit":  func(t *rapid.T) { p.Hit(anySlot.Draw(t, "slot")) },
			"tick": func(*rapid.T) { p.Tick() },
			"remove": func(t *rapid.T) {
				s := anySlot.Draw(t, "slot")
				p.Remove(s)
				delete(costs, s)
			},
			"set cost": func(t *rapid.T) {
				s, cost := anySlot.Draw(t, "slot"), anyCost.Draw(t, "cost")
				p.SetCost(s, cost)
				if _, ok := costs[s]; ok {
					costs[s] = cost
				}
			},
			"resize": func(t *rapid.T) {
				capacity = anyCapacity.Draw(t, "capacity")
				p.Resize(capacity)
			},
			"restore": func(t *rapid.T) {
				s, cost := anySlot.Draw(t, "slot"), anyCost.Draw(t, "cost")
				_, taken := costs[s]
				fits := !taken && total()+cost <= capacity
				require.Equal(t, fits, p.Restore(s, s, cost, State(rapid.Uint8().Draw(t, "state"))))
				if fits {
					costs[s] = cost
				}
			},
			"": func(t *rapid.T) {
				require.NoError(t, p.Check())
				require.Equal(t, total(), p.Cost())
				require.Equal(t, len(costs), p.Len())
				require.LessOrEqual(t, p.WindowCapacity(), capacity)
				hottest, coldest := slices.Collect(p.Hottest()), slices.Collect(p.Coldest())
				slices.Reverse(coldest)
				require.Equal(t, hottest, coldest)
				require.ElementsMatch(t, slices.Collect(maps.Keys(costs)), hottest)
			},
		})
	})
}

func TestFullCacheHoldsItsLimitAndTheNewestKey(t *testing.T) {
	for _, cost := range []int64{1, 1000} {
		for _, entries := range []int{1, 2, 3, 10, 500} {
			c := newCache(t, Options{Capacity: int64(entries) * cost})
			for i, key := range zipfKeys(10_000, 5000) {
				c.use(key, cost)
				require.True(t, c.holds(key), "request %d, %d entries of cost %d", i, entries, cost)
			}
			assert.Equal(t, entries, c.Len())
		}
	}
}

func TestSlotsNeverAddedAreIgnored(t *testing.T) {
	c := newCache(t, Options{Capacity: 10})
	for _, s := range []Slot{0, 1 << 20, math.MaxUint32} {
		c.Hit(s)
		c.SetCost(s, 5)
		c.Remove(s)
		assert.False(t, c.Contains(s))
	}
	assert.Zero(t, c.Cost())
}

func TestIterationStopsEarly(t *testing.T) {
	c := newCache(t, Options{Capacity: 100})
	c.replay(zipfKeys(2000, 1000))
	all := slices.Collect(c.Hottest())
	for s := range c.Hottest() {
		assert.Equal(t, all[0], s)
		break
	}
	for s := range c.Coldest() {
		assert.Equal(t, all[99], s)
		break
	}
}

func TestCheckFindsDamage(t *testing.T) {
	for name, damage := range map[string]func(*Policy){
		"length":       func(p *Policy) { p.length++ },
		"cost":         func(p *Policy) { p.cost++ },
		"segment cost": func(p *Policy) { p.queues[inProbation].cost++ },
		"segment":      func(p *Policy) { p.entry(0).setSegment(inProtected) },
		"unlinked":     func(p *Policy) { p.entry(7).setSegment(inWindow) },
		"cycle":        func(p *Policy) { p.nodes.PushFront(&p.queues[inProbation].first.List, 0) },
	} {
		p, err := New(Options{Capacity: 10})
		require.NoError(t, err)
		for s := range Slot(5) {
			p.Add(s, s, 1)
		}
		require.NoError(t, p.Check())
		damage(p)
		assert.Error(t, p.Check(), name)
	}
}

func TestWrapAroundChangesNoDecision(t *testing.T) {
	keys := zipfKeys(50_000, 5000)
	fresh, old := newCache(t, Options{Capacity: 200}), newCache(t, Options{Capacity: 200})
	old.now, old.epoch = math.MaxUint16-500, math.MaxUint16-700
	for x := range old.history.gone {
		old.history.gone[x] = math.MaxInt64 - 10*placeUnit + 1
	}
	for i, key := range keys {
		require.Equal(t, fresh.use(key, 1), old.use(key, 1), "request %d", i)
		require.NotZero(t, old.Epoch())
	}
	assert.Less(t, old.now, uint16(10_000), "the clock has wrapped")
	assert.Negative(t, old.history.gone[evicted])
	assert.Negative(t, old.history.gone[refused])
}

func TestIdleEntriesLeaveWhateverTheirAgeWrapsTo(t *testing.T) {
	for _, ticks := range []int{1 << 10, 1<<16 - 1, 1 << 16, 1<<16 + 1} {
		c := newCache(t, Options{Capacity: 200})
		c.replay(zipfKeys(20_000, 2000))
		for range ticks {
			c.Tick()
		}
		loop := generate(3000, func(i int, _ *rand.Rand) int { return -1 - i%150 })
		c.replay(loop)
		assert.Greater(t, c.replay(loop), 99.0, "after %d ticks", ticks)
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestMemoryFollowsTheEntriesHeld(t *testing.T) {
	if testing.Short() {
		t.Skip("adds a million entries")
	}
	const entries = 1_000_000
	hash, before := seeded(1), liveHeap()
	p, err := New(Options{Capacity: 1 << 62})
	require.NoError(t, err)
	assert.Less(t, liveHeap()-before, int64(16<<10))
	for s := range entries {
		p.Add(Slot(s), hash(s), 1)
	}
	perEntry := float64(liveHeap()-before) / float64(p.Len())
	t.Logf("%.2f bytes an entry", perEntry)
	assert.LessOrEqual(t, perEntry, 32.0)
	runtime.KeepAlive(p)
}

func TestSteadyStateDoesNotAllocate(t *testing.T) {
	p, err := New(Options{Capacity: 1000})
	require.NoError(t, err)
	hash, key, free := seeded(1), 0, Slot(0)
	// AllocsPerRun first calls the function once unmeasured, which fills the policy.
	assert.Zero(t, testing.AllocsPerRun(1, func() {
		for range 50_000 {
			key++
			p.Add(free, hash(key%3000), 1)
			p.Hit(Slot(key % 500))
			if v, ok := p.Evict(); ok {
				free = v.Slot
			} else {
				free++
			}
		}
	}))
}
