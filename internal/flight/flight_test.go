package flight_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/flight"
)

// stuckJob finishes its first flight, and then hangs.
type stuckJob struct {
	flight.Load[string, int]
	resume       chan struct{}
	failed       []string
	finishedLate atomic.Bool
}

func (j *stuckJob) Fetch(context.Context)                       {}
func (j *stuckJob) Fail(f *flight.Flight[string, int], _ error) { j.failed = append(j.failed, f.Key) }
func (j *stuckJob) Failed(error)                                {}

func (j *stuckJob) Store() error {
	j.Flights()[0].Finish()
	j.Flights()[0].Unlist()
	<-j.resume
	j.finishedLate.Store(j.Flights()[1].Finish())
	return nil
}

func TestALoadThatEndsPartWayKeepsWhatWasFinished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, j := newMemo(flight.Config{}).loads, &stuckJob{resume: make(chan struct{})}
		j.Open(g, j, false)
		first, second := j.Add("first", 1, 0), j.Add("second", 2, 0)
		j.Start(t.Context())
		require.NoError(t, j.Wait(t.Context()))
		assert.NoError(t, first.Err())
		assert.ErrorIs(t, second.Err(), flight.ErrTimeout)
		assert.Equal(t, []string{"second"}, j.failed)
		assert.Nil(t, g.Find("second", 2))

		close(j.resume)
		synctest.Wait()
		assert.False(t, j.finishedLate.Load())
		assert.Zero(t, g.InFlight())
		assert.EqualValues(t, 1, g.Failures())
	})
}

// Loaders wait for each other at random, give up, time out and panic. However that
// goes, every turn must come back.
func TestNoTurnIsLostOrMadeUp(t *testing.T) {
	const turns = 3
	for seed := range uint64(30) {
		synctest.Test(t, func(t *testing.T) {
			m := newMemo(flight.Config{MaxLoads: turns, Timeout: 40 * time.Millisecond})
			var mu sync.Mutex
			random := rand.New(rand.NewPCG(seed, 0))
			draw := func(n int) int {
				mu.Lock()
				defer mu.Unlock()
				return random.IntN(n)
			}
			var get func(ctx context.Context)
			get = func(ctx context.Context) {
				ctx, cancel := context.WithTimeout(ctx, time.Duration(1+draw(60))*time.Millisecond)
				defer cancel()
				_, _ = m.get(ctx, strconv.Itoa(draw(200)), func(ctx context.Context) int {
					var nested sync.WaitGroup
					for range draw(3) {
						nested.Go(func() { get(ctx) })
					}
					time.Sleep(time.Duration(draw(3)) * time.Millisecond)
					switch nested.Wait(); draw(20) {
					case 0:
						panic("boom")
					case 1:
						runtime.Goexit()
					}
					return 0
				})
			}
			var callers sync.WaitGroup
			for range 8 {
				callers.Go(func() {
					for range 20 {
						get(t.Context())
					}
				})
			}
			callers.Wait()
			time.Sleep(time.Minute)
			require.Zero(t, m.loads.InFlight())

			var running atomic.Int64
			for i := range 2 * turns {
				callers.Go(func() {
					_, _ = m.get(t.Context(), "last"+strconv.Itoa(i), func(ctx context.Context) int {
						running.Add(1)
						<-ctx.Done()
						return 0
					})
				})
			}
			synctest.Wait()
			assert.EqualValues(t, turns, running.Load(), "seed %d", seed)
			m.loads.Close(errors.New("closed"))
			callers.Wait()
		})
	}
}

// hookedJob runs a function as its flight fails, while that is still listed.
type hookedJob struct {
	flight.Load[string, int]
	onFail func()
}

func (j *hookedJob) Fetch(ctx context.Context)               { <-ctx.Done() }
func (j *hookedJob) Store() error                            { return nil }
func (j *hookedJob) Fail(*flight.Flight[string, int], error) { j.onFail() }
func (j *hookedJob) Failed(error)                            {}

func TestACallerWhoJoinsBackgroundWorkAsItTimesOutInLineLoadsAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := newMemo(flight.Config{MaxLoads: 1}).loads
		running, inLine := &hookedJob{onFail: func() {}}, &hookedJob{}
		var joined *flight.Flight[string, int]
		inLine.onFail = func() {
			joined = g.Find("in line", 0)
			joined.Join()
		}
		running.Open(g, running, true)
		first := running.Add("running", 0, 0)
		running.Start(t.Context())
		inLine.Open(g, inLine, true)
		inLine.Add("in line", 0, 0)
		inLine.Start(t.Context())

		time.Sleep(time.Minute)
		synctest.Wait()
		assert.ErrorIs(t, first.Err(), flight.ErrTimeout)
		assert.ErrorIs(t, joined.Err(), flight.ErrAbandoned)
	})
}

// Loaders wait only for higher keys, so there is no cycle, and nothing times out. A
// turn that could be lent and was not would leave the bubble deadlocked.
func TestLendingNeverDeadlocks(t *testing.T) {
	const keys = 12
	for seed := range uint64(200) {
		synctest.Test(t, func(t *testing.T) {
			m := newMemo(flight.Config{MaxLoads: 1 + int(seed%3), Timeout: clock.Forever})
			var get func(ctx context.Context, key int)
			get = func(ctx context.Context, key int) {
				_, _ = m.get(ctx, strconv.Itoa(key), func(ctx context.Context) int {
					random := rand.New(rand.NewPCG(seed, uint64(key)))
					var nested sync.WaitGroup
					for range random.IntN(4) {
						inner, delay, patient := key+1+random.IntN(4), random.IntN(3), random.IntN(3) > 0
						nested.Go(func() {
							time.Sleep(time.Duration(delay) * time.Second)
							ctx, cancel := context.WithCancel(ctx)
							defer cancel()
							if !patient {
								defer time.AfterFunc(time.Second, cancel).Stop()
							}
							if inner < keys {
								get(ctx, inner)
							}
						})
					}
					nested.Wait()
					return key
				})
			}
			var callers sync.WaitGroup
			for key := range keys / 2 {
				callers.Go(func() { get(t.Context(), key) })
			}
			callers.Wait()
			time.Sleep(time.Hour)
			require.Zero(t, m.loads.InFlight(), "seed %d", seed)
		})
	}
}
