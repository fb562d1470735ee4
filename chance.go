package winnow

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/winnow/winnow/jitter"
)

// chance draws from the user's source, or from the runtime's if it is nil.
type chance struct {
	mu     sync.Mutex
	source *rand.Rand
}

func newChance(source rand.Source) *chance {
	if source == nil {
		return nil
	}
	return &chance{source: rand.New(source)}
}

// upTo returns a duration from 0 to limit.
func (c *chance) upTo(limit time.Duration) time.Duration {
	if limit <= 0 {
		return 0
	}
	if c == nil {
		return jitter.Uniform(limit)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return time.Duration(c.source.Uint64N(uint64(limit) + 1))
}

// exponential returns a number with mean 1.
func (c *chance) exponential() float64 {
	if c == nil {
		return rand.ExpFloat64()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.source.ExpFloat64()
}
