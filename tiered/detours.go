package tiered

import (
	"context"
	"slices"
	"sync"
)

// detours keeps Get and the calls that load out of each other's way. They share
// trips, but a Get must not wait for a loader. So while a key is diverted, Get
// asks Redis by itself, and the Gets that were waiting for its trip are let go.
type detours[K comparable] struct {
	mu       sync.Mutex
	diverted map[K]int
	waiting  map[K][]*context.CancelFunc
}

// divert diverts a key until the function that it returns is called.
func (d *detours[K]) divert(key K) (end func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.diverted == nil {
		d.diverted = make(map[K]int)
	}
	d.diverted[key]++
	for _, cancel := range d.waiting[key] {
		(*cancel)()
	}
	return func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		if d.diverted[key]--; d.diverted[key] == 0 {
			delete(d.diverted, key)
		}
	}
}

func (d *detours[K]) isDiverted(key K) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.diverted[key] > 0
}

// board returns a context that ends if the key is diverted, or nil if it is.
func (d *detours[K]) board(ctx context.Context, key K) (patient context.Context, done func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.diverted[key] > 0 {
		return nil, nil
	}
	if d.waiting == nil {
		d.waiting = make(map[K][]*context.CancelFunc)
	}
	patient, cancel := context.WithCancel(ctx)
	d.waiting[key] = append(d.waiting[key], &cancel)
	return patient, func() {
		cancel()
		d.mu.Lock()
		defer d.mu.Unlock()
		d.waiting[key] = slices.DeleteFunc(d.waiting[key], func(other *context.CancelFunc) bool { return other == &cancel })
		if len(d.waiting[key]) == 0 {
			delete(d.waiting, key)
		}
	}
}
