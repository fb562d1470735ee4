package stripe_test

import (
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/cpu/stripe"
)

func TestCountIsAPowerOfTwoThatSuitsTheProcessors(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for processors, want := range map[int]int{1: 4, 2: 8, 3: 16, 64: 256, 100: 256} {
		runtime.GOMAXPROCS(processors)
		assert.Equal(t, want, stripe.Count(), "%d processors", processors)
	}
}

// picks returns the stripes of many goroutines that are all alive at once.
func picks(p *stripe.Picker, n int) map[int]bool {
	stripes := make([]int, 200)
	var picked, done sync.WaitGroup
	picked.Add(len(stripes))
	for i := range stripes {
		done.Go(func() {
			stripes[i] = p.Pick(n)
			picked.Done()
			picked.Wait()
		})
	}
	done.Wait()
	used := map[int]bool{}
	for _, s := range stripes {
		used[s] = true
	}
	return used
}

func TestEveryoneSharesAStripeUntilTheFirstCollision(t *testing.T) {
	var p stripe.Picker
	assert.Equal(t, map[int]bool{0: true}, picks(&p, 8))
	assert.False(t, p.Spread())
	p.Collided()
	assert.True(t, p.Spread())
}

// One salt may be a poor one, so this looks at several.
func TestCollisionsSpreadGoroutinesOverEveryStripe(t *testing.T) {
	used := map[int]bool{}
	for range 10 {
		var p stripe.Picker
		p.Collided()
		for s := range picks(&p, 3) {
			used[s] = true
		}
	}
	assert.Equal(t, map[int]bool{0: true, 1: true, 2: true}, used)
}

func TestCollisionsThatGoOnSeldomMoveAGoroutine(t *testing.T) {
	const collisions = 100_000
	var p stripe.Picker
	moves, last := 0, 0
	for range collisions {
		p.Collided()
		if s := p.Pick(256); s != last {
			moves, last = moves+1, s
		}
	}
	assert.Greater(t, moves, 10)
	assert.Less(t, moves, collisions/50)
}
