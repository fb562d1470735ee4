package flight_test

import (
	"context"
	"fmt"
	"sync"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/flight"
)

// memo is the least that an owner does: a map under one lock.
type memo struct {
	mu     sync.Mutex
	values map[string]int
	loads  *flight.Group[string, int]
}

type job struct {
	flight.Load[string, int]
	memo   *memo
	loader func(context.Context) int
}

func (j *job) Fetch(ctx context.Context)               { j.Flights()[0].Data = j.loader(ctx) }
func (j *job) Fail(*flight.Flight[string, int], error) {}
func (j *job) Failed(error)                            {}

func (j *job) Store() error {
	j.memo.mu.Lock()
	defer j.memo.mu.Unlock()
	f := j.Flights()[0]
	if listed := f.Unlist(); f.Finish() && listed {
		j.memo.values[f.Key] = f.Data
	}
	return nil
}

func newMemo(config flight.Config) *memo {
	config.Time = clock.New(clock.Source{}, false, 0)
	config.Panicked = func(value any, _ []byte) error { return fmt.Errorf("panic: %v", value) }
	return &memo{values: map[string]int{}, loads: flight.NewGroup[string, int](config)}
}

func (m *memo) get(ctx context.Context, key string, loader func(context.Context) int) (int, error) {
	m.mu.Lock()
	value, ok := m.values[key]
	f := m.loads.Find(key, 0)
	var own *job
	if f != nil {
		f.Join()
	} else if !ok {
		own = &job{memo: m, loader: loader}
		own.Open(m.loads, own, false)
		f = own.Add(key, 0, 0)
	}
	m.mu.Unlock()
	if ok {
		return value, nil
	}
	if own != nil {
		own.Start(ctx)
	}
	if err := f.Load.Wait(ctx); err != nil {
		return 0, err
	}
	if err := f.Err(); err != nil {
		return 0, err
	}
	return f.Data, nil
}

func Example() {
	m := newMemo(flight.Config{})
	var callers sync.WaitGroup
	for range 10 {
		callers.Go(func() {
			_, _ = m.get(context.Background(), "answer", func(context.Context) int {
				fmt.Println("loading")
				return 42
			})
		})
	}
	callers.Wait()
	value, err := m.get(context.Background(), "answer", nil)
	fmt.Println(value, err)
	// Output:
	// loading
	// 42 <nil>
}
