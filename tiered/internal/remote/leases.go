package remote

import (
	"context"
	"time"

	"github.com/winnow/winnow/tiered/internal/wire"
)

// noteLife is long enough for every waiter to poll once.
const noteLife = time.Second

// Fill is what to do with a lease. With an Entry, it stores that for Life and
// ends the lease. Without one, it gives the lease that Life.
type Fill struct {
	Key
	Lease string
	Life  time.Duration
	Entry []byte
}

// Outcome is what became of a call that needs a lease.
type Outcome struct {
	Err  error
	Lost bool // the lease had been invalidated or had run out, so nothing was done
}

// Fill carries out the fills.
func (t *Tier) Fill(ctx context.Context, fills []Fill) []Outcome {
	calls := make([]call, len(fills))
	for i, f := range fills {
		p := &t.partitions[f.Partition]
		calls[i] = call{script: fillScript, keys: []string{p.Entry(f.Name), p.Lease(f.Name)}, args: []any{f.Lease, wire.Millis(f.Life)}}
		if f.Entry != nil {
			calls[i].args, calls[i].size = append(calls[i].args, f.Entry), len(f.Entry)
		}
	}
	return t.outcomes(ctx, calls)
}

// Claim is a lease that a token holds, or may hold.
type Claim struct {
	Key
	Token  string
	Failed bool // its load has ended with nothing to store, as those who wait are to be told
}

// Release ends leases.
func (t *Tier) Release(ctx context.Context, claims []Claim) []Outcome {
	calls := make([]call, len(claims))
	for i, c := range claims {
		var note int64
		if c.Failed {
			note = wire.Millis(noteLife)
		}
		p := &t.partitions[c.Partition]
		calls[i] = call{script: releaseScript, keys: []string{p.Lease(c.Name), p.Note(c.Name)}, args: []any{c.Token, note}}
	}
	return t.outcomes(ctx, calls)
}

func (t *Tier) outcomes(ctx context.Context, calls []call) []Outcome {
	t.link.run(ctx, calls)
	outcomes := make([]Outcome, len(calls))
	for i, c := range calls {
		held, err := c.reply.Bool()
		outcomes[i] = Outcome{Err: err, Lost: err == nil && !held}
	}
	return outcomes
}
