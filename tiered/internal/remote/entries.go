package remote

import (
	"context"
	"time"

	"github.com/winnow/winnow/tiered/internal/wire"
)

// Status is the outcome of a read.
type Status int64

// The statuses, numbered as in read.lua.
const (
	Miss    Status = iota // there is no fresh entry, and no lease was asked for
	Hit                   // there is a fresh entry
	Granted               // the caller is to load the key
	Busy                  // another caller is loading it
)

// RejectAny is the Query.Reject that accepts no entry.
const RejectAny = "*"

// Query asks for one key.
type Query struct {
	Key
	Reject string // the token of an entry that is not to count as a hit
}

// Answer is what Redis said of one key.
type Answer struct {
	Err    error
	Status Status
	Entry  string        // a valid entry, which only for a Hit is sure to be fresh
	Kept   time.Duration // how much longer Redis keeps it
	Token  string        // the entry's, also when Busy
	Lease  string        // when Granted
}

// Read looks keys up. With lease set, it takes the lease of each one that misses.
func (t *Tier) Read(ctx context.Context, queries []Query, token string, lease bool) []Answer {
	var life int64
	if lease {
		life = wire.Millis(t.LeaseTTL)
	}
	calls := make([]call, len(queries))
	for i, q := range queries {
		calls[i] = t.opening(readScript, q.Partition, token, t.mark, life, q.Reject)
		calls[i].keys = t.appendKeys(calls[i].keys, q.Key)
	}
	t.run(ctx, calls)
	answers := make([]Answer, len(calls))
	for i, c := range calls {
		answers[i] = parseAnswer(c.reply.Slice())
	}
	return answers
}

func (t *Tier) appendKeys(keys []string, key Key) []string {
	p := &t.partitions[key.Partition]
	return append(keys, p.Entry(key.Name), p.Lease(key.Name))
}

func parseAnswer(reply []any, err error) Answer {
	if err != nil {
		return Answer{Err: err}
	}
	if len(reply) < 3 {
		return Answer{Err: errReply}
	}
	status, _ := reply[0].(int64)
	entry, _ := reply[1].(string)
	kept, _ := reply[2].(int64)
	last, _ := reply[len(reply)-1].(string)
	a := Answer{Status: Status(status), Entry: entry, Kept: time.Duration(kept) * time.Millisecond}
	if a.Status == Busy {
		a.Token = last
	} else {
		a.Token, a.Lease = wire.Token(entry), last
	}
	return a
}

// Fill is what to do with a lease. With an Entry, it stores that for Life and
// ends the lease. Without one, it gives the lease that Life, and zero ends it.
type Fill struct {
	Key
	Lease string
	Life  time.Duration
	Entry []byte
}

// Filled is the outcome of a Fill.
type Filled struct {
	Err  error
	Lost bool // the lease had been invalidated or had run out, so nothing was done
}

// Fill carries out the fills.
func (t *Tier) Fill(ctx context.Context, fills []Fill) []Filled {
	calls := make([]call, len(fills))
	for i, f := range fills {
		calls[i] = call{script: fillScript, keys: t.appendKeys(nil, f.Key), args: []any{f.Lease, wire.Millis(f.Life)}}
		if f.Entry != nil {
			calls[i].args, calls[i].size = append(calls[i].args, f.Entry), len(f.Entry)
		}
	}
	t.run(ctx, calls)
	outcomes := make([]Filled, len(calls))
	for i, c := range calls {
		held, err := c.reply.Bool()
		outcomes[i] = Filled{Err: err, Lost: err == nil && !held}
	}
	return outcomes
}
