package tiered

import (
	"context"
	"sync"
)

// turns enforces MaxLoads. The local cache's own limit would not do, since reads
// from Redis would queue behind slow loaders. A nil one has no limit.
type turns chan struct{}

func newTurns(limit int) turns {
	if limit == 0 {
		return nil
	}
	return make(turns, limit)
}

// turn is a loader's right to run. A nil one does nothing.
type turn struct {
	turns turns
	ctx   context.Context // the load's

	mu      sync.Mutex
	held    bool
	waiting int // calls by the loader that wait for other loads
	ended   bool
}

func (t turns) take(ctx context.Context) (*turn, error) {
	if t == nil {
		return nil, ctx.Err()
	}
	if !t.acquire(ctx) {
		return nil, ctx.Err()
	}
	return &turn{turns: t, ctx: ctx, held: true}, nil
}

func (t turns) acquire(ctx context.Context) bool {
	select {
	case t <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}

// lend gives the turn up until reclaim is called. A loader that waits for another
// load must, or loaders could hold every turn while they wait for one.
func (t *turn) lend() (reclaim func()) {
	t.update(func() { t.waiting++ })
	return func() {
		var needed bool
		t.update(func() { t.waiting--; needed = t.waiting == 0 && !t.ended })
		if needed && t.turns.acquire(t.ctx) {
			t.update(func() {
				if t.held {
					<-t.turns // another call of the same loader was quicker
				}
				t.held = true
			})
		}
	}
}

func (t *turn) end() {
	if t != nil {
		t.update(func() { t.ended = true })
	}
}

// update makes a change, and lets go of the turn if it is no longer in use.
func (t *turn) update(change func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if change(); t.held && (t.waiting > 0 || t.ended) {
		t.held = false
		<-t.turns
	}
}

// lendTurn lends the turn of this cache's innermost loader that ctx belongs to, if any.
func (c *Cache[K, V]) lendTurn(ctx context.Context) (reclaim func()) {
	for n := nestingOf(ctx); n != nil && c.turns != nil; n = n.outer {
		if n.cache == c.loadingKey {
			return n.turn.lend()
		}
	}
	return func() {}
}
