package winnow

import (
	"context"
	"sync/atomic"
	"time"
)

const (
	instantLoad = 10 * time.Microsecond // no round trip over a network is this quick
	trustedAt   = 250 * instantLoad
	maxTrust    = 2 * trustedAt
)

// pace notices when loaders only compute. Passing such a load to a goroutine and
// back doubles the cost of a miss, and spares nobody a wait. So a caller whose
// context can never end then runs the loader itself.
//
// That caller would be stuck with a loader that hung and ignored its context,
// which is why setting a LoadTimeout turns this off.
type pace struct {
	watched bool
	// trust is the time by which recent loads have beaten instantLoad. It takes
	// hundreds to earn it and one slow load to lose it. Lost updates do no harm.
	trust atomic.Int64
}

func (p *pace) note(began time.Time) {
	if !p.watched {
		return
	}
	was := time.Duration(p.trust.Load())
	if trust := min(max(was+instantLoad-time.Since(began), 0), maxTrust); trust != was {
		p.trust.Store(int64(trust))
	}
}

// suitsCaller reports whether a load may run on the goroutine that waits for it.
func (p *pace) suitsCaller(ctx context.Context) bool {
	return time.Duration(p.trust.Load()) >= trustedAt && ctx.Done() == nil
}
