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
