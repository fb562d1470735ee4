package store

import (
	"context"
	"sync"
)

// keyLocks has a lock for each key that is in use. Stripes would be simpler, but
// these are held across a call to the origin, where one slow key must not hold
// up another.
type keyLocks[K comparable] struct {
	mu    sync.Mutex
	inUse map[K]*keyLock
}

type keyLock struct {
	held  chan struct{}
	users int // the holder and those who wait
}

func (l *keyLocks[K]) lock(ctx context.Context, key K) (unlock func(), err error) {
	k := l.join(key)
	select {
	case k.held <- struct{}{}:
		return func() {
			<-k.held
			l.leave(key, k)
		}, nil
	case <-ctx.Done():
		l.leave(key, k)
		return nil, ctx.Err()
	}
}

func (l *keyLocks[K]) join(key K) *keyLock {
	l.mu.Lock()
	defer l.mu.Unlock()
	k := l.inUse[key]
	if k == nil {
		if l.inUse == nil {
			l.inUse = make(map[K]*keyLock)
		}
		k = &keyLock{held: make(chan struct{}, 1)}
		l.inUse[key] = k
	}
	k.users++
	return k
}

func (l *keyLocks[K]) leave(key K, k *keyLock) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if k.users--; k.users == 0 {
		delete(l.inUse, key)
	}
}
