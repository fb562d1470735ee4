package contents

import (
	"math/rand/v2"
	"sync"
	"time"

	"github.com/winnow/winnow/jitter"
)

// Chance draws from the user's source, or from the runtime's if it is nil.
type Chance struct {
	mu     sync.Mutex
	source *rand.Rand
}

func newChance(source rand.Source) *Chance {
	if source == nil {
		return nil
	}
	return &Chance{source: rand.New(source)}
}

// UpTo returns a duration from 0 to limit.
func (c *Chance) UpTo(limit time.Duration) time.Duration {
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

// Exponential returns a number with mean 1.
func (c *Chance) Exponential() float64 {
	if c == nil {
		return rand.ExpFloat64()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.source.ExpFloat64()
}
