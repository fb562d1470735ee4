package store_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/store"
)

// dice is a seeded source that goroutines can share.
type dice struct {
	mu     sync.Mutex
	source *rand.Rand
}

func newDice(seed uint64) *dice { return &dice{source: rand.New(rand.NewPCG(seed, 0))} }

func (d *dice) roll(n int) int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.source.IntN(n)
}

// dawdle lets other goroutines get ahead, by a little or by a lot.
func (d *dice) dawdle() {
	if runtime.Gosched(); d.roll(2) == 0 {
		time.Sleep(time.Duration(d.roll(4)) * time.Millisecond)
	}
}

// failAThird fails that share of batches, after applying none, some or all of each.
func (o *origin) failAThird(d *dice, around func()) {
	o.intercept(func(_ context.Context, changes []change) error {
		around()
		defer around()
		if d.roll(3) == 0 {
			o.apply(changes[:d.roll(len(changes)+1)]...)
			return errDown
		}
		o.apply(changes...)
		return nil
	})
}

// finalValues has four writers make changes to keys of their own, and returns
// what the origin should end with.
func finalValues(t *testing.T, s readWriter, o *origin, writes, keys int) map[int]int {
	const writers = 4
	want := newOrigin()
	var wg sync.WaitGroup
	for writer := range writers {
		wg.Go(func() {
			d := newDice(uint64(writer))
			for i := range writes / writers {
				c := set(d.roll(keys/writers)*writers+writer, i+1)
				if d.roll(10) == 0 {
					c = del(c.Key)
				}
				want.apply(c)
				assert.NoError(t, apply(t.Context(), s, c))
				if key := d.roll(keys/writers)*writers + writer; i%10 == 0 {
					expected, _ := want.load(t.Context(), key)
					got, _ := s.GetOrLoad(t.Context(), key, o.load)
					assert.Equal(t, expected, got)
				}
			}
		})
	}
	wg.Wait()
	return want.contents()
}

func TestEveryKeyEndsAtItsLastValueThoughAThirdOfBatchesFail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := newBehind(t, behindOptions{MaxQueued: 1000})
		b.failAThird(newDice(1), func() {})
		want := finalValues(t, b, b.origin, 100_000, 5000)
		require.NoError(t, b.Close(t.Context()))
		require.Equal(t, want, b.contents())

		s := b.Stats()
		t.Logf("%+v", s)
		require.EqualValues(t, 100_000, s.Accepted)
		require.InDelta(t, 1.0/3, float64(s.BatchErrors)/float64(s.Batches), 0.05)
		require.Positive(t, s.Waits)
	})
}

// request is a change, or a read of its key.
type request struct {
	change
	read bool
}

// registers says that each key holds the value last written, or 0.
var registers = porcupine.Model{
	Partition: func(history []porcupine.Operation) [][]porcupine.Operation {
		parts := make([][]porcupine.Operation, historyKeys)
		for _, op := range history {
			key := op.Input.(request).Key
			parts[key] = append(parts[key], op)
		}
		return parts
	},
	Init: func() any { return 0 },
	Step: func(state, input, output any) (bool, any) {
		if r := input.(request); !r.read {
			return true, r.Value
		}
		return output == state, state
	},
}

const historyKeys = 4

// runClients reads and writes a few keys at random, and returns the calls. Each
// value is written once, and a key without one reads as 0.
func runClients(t *testing.T, s readWriter, o *origin, d *dice, deletes bool) []porcupine.Operation {
	const clients, calls = 5, 150
	load := func(ctx context.Context, key int) (int, error) {
		d.dawdle()
		defer d.dawdle()
		return o.load(ctx, key)
	}
	var clock atomic.Int64
	var mu sync.Mutex
	var history []porcupine.Operation
	var wg sync.WaitGroup
	for range clients {
		wg.Go(func() {
			for range calls {
				d.dawdle()
				began := clock.Add(1)
				r, result, err := request{set(d.roll(historyKeys), int(began)), d.roll(3) > 0}, 0, error(nil)
				if d.roll(8) == 0 && deletes {
					r.change = del(r.Key)
				}
				if r.read {
					if result, err = s.GetOrLoad(t.Context(), r.Key, load); !errors.Is(err, winnow.ErrNotFound) {
						assert.NoError(t, err)
					}
				} else if err = apply(t.Context(), s, r.change); !errors.Is(err, errDown) {
					assert.NoError(t, err)
				}
				ended := clock.Add(1)
				mu.Lock()
				history = append(history, porcupine.Operation{Input: r, Output: result, Call: began, Return: ended})
				mu.Unlock()
			}
		})
	}
	wg.Wait()
	return history
}

// requireNoStaleRead checks each read against the writes that had returned when
// it began. A value's rank is its place in the origin's order.
func requireNoStaleRead(t *testing.T, history []porcupine.Operation, rank map[int]int) {
	for _, read := range history {
		r := read.Input.(request)
		if !r.read {
			continue
		}
		got, taken := rank[read.Output.(int)]
		require.True(t, taken, "a read returned a value that the origin never took")
		for _, write := range history {
			if w := write.Input.(request); !w.read && w.Key == r.Key && write.Return < read.Call && rank[w.Value] > got {
				require.Failf(t, "a stale read", "%+v after %+v", read, write)
			}
		}
	}
}

func requireCacheAgrees(t *testing.T, s readWriter, o *origin) {
	for key := range historyKeys {
		got, _ := s.GetOrLoad(t.Context(), key, o.load)
		require.Equal(t, o.contents()[key], got)
	}
}

func checkThroughHistory(t *testing.T, cache store.Cache[int, int], seed uint64) {
	o, d := newOrigin(), newDice(seed)
	var mu sync.Mutex
	rank := map[int]int{0: 0}
	o.intercept(func(_ context.Context, changes []change) error {
		d.dawdle()
		defer d.dawdle()
		outcome := d.roll(6)
		if outcome != 0 {
			mu.Lock()
			defer mu.Unlock()
			o.apply(changes...)
			rank[changes[0].Value] = len(rank)
		}
		if outcome < 2 {
			return errDown
		}
		return nil
	})
	s := newThrough(t, cache, o, seed%2 == 0)
	requireNoStaleRead(t, runClients(t, s, o, d, false), rank)
	requireCacheAgrees(t, s, o)
}

func checkBehindHistory(t *testing.T, cache store.Cache[int, int], seed uint64) {
	d := newDice(seed)
	if seed%3 == 0 {
		cache = flakyCache{cache, func(context.Context) error {
			d.dawdle()
			return []error{errNoCache, nil, nil}[d.roll(3)]
		}}
	}
	b := newBehindOver(t, cache, newOrigin(), behindOptions{
		BatchSize: 2, MaxQueued: 3, Delay: time.Millisecond, Backoff: 100 * time.Microsecond, WriteAround: seed%2 == 0,
	})
	b.failAThird(d, d.dawdle)
	history := runClients(t, b, b.origin, d, true)
	require.True(t, porcupine.CheckOperations(registers, history), "no order of the calls explains the reads")
	b.flush()
	requireCacheAgrees(t, b, b.origin)
	require.Positive(t, b.Stats().BatchErrors)
}

func TestHistories(t *testing.T) {
	seeds := uint64(30)
	if testing.Short() {
		seeds = 6
	}
	for seed := range seeds {
		inBubble(t, fmt.Sprint("through/seed ", seed), func(t *testing.T) {
			checkThroughHistory(t, store.Local(newCache(t, cacheOptions{MaxEntries: 3})), seed)
		})
		inBubble(t, fmt.Sprint("behind/seed ", seed), func(t *testing.T) {
			checkBehindHistory(t, store.Local(newCache(t, cacheOptions{MaxEntries: 3})), seed)
		})
	}
}
