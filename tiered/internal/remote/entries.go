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
	large                 // the reply had no room for the entry
)

// RejectAny is the Query.Reject that accepts no entry.
const RejectAny = "*"

// replyBytes bounds the entries in one pipeline's replies, when their sizes are unknown.
const replyBytes = 2 << 20

// Query asks for one key.
type Query struct {
	Key
	Reject string // the token of an entry that is not to count as a hit
	Holder string // the token of the lease that the caller has been waiting for
}

// Answer is what Redis said of one key.
type Answer struct {
	Err     error
	InDoubt bool // the call failed, but may have been given the lease

	Status Status
	Entry  string        // a valid entry, which only for a Hit is sure to be fresh
	Kept   time.Duration // how much longer Redis keeps it
	Token  string        // the entry's, also when Busy
	Lease  string        // when Granted
	Head   string        // when Granted: the epoch, stamp and token that begin the new entry
	Holder string        // the lease's token, when Busy
	Failed bool          // when Busy, for a Query with a Holder: a load has just stored nothing
	size   int
}

// NewToken returns a token for leases, which their entries will bear.
func (t *Tier) NewToken() string { return t.Edition.NewToken() }

// Read looks keys up. With lease set, it takes the lease of each one that misses.
//
// The size of a reply cannot be known beforehand. So at first each entry gets an even
// share of a pipeline, and those that need more are read again, a few at a time.
func (t *Tier) Read(ctx context.Context, queries []Query, token string, lease bool) []Answer {
	var life int64
	if lease {
		life = wire.Millis(t.LeaseTTL)
	}
	room := replyBytes / max(min(len(queries), pipelineCalls), 1)
	calls := make([]call, len(queries))
	for i, q := range queries {
		if calls[i] = t.reading(q, token, life); t.MaxValueSize > room {
			calls[i].args = append(calls[i].args, room)
		}
	}
	t.link.run(ctx, calls)

	answers := make([]Answer, len(calls))
	var again []call
	for i := range calls {
		if answers[i] = parseAnswer(&calls[i], lease); answers[i].Status == large {
			again = append(again, t.reading(queries[i], token, life))
			again[len(again)-1].size = answers[i].size
		}
	}
	t.link.run(ctx, again)
	for i := 0; len(again) > 0; i++ {
		if answers[i].Status == large {
			answers[i], again = parseAnswer(&again[0], lease), again[1:]
		}
	}
	return answers
}

func (t *Tier) reading(q Query, token string, life int64) call {
	p := &t.partitions[q.Partition]
	c := t.opening(readScript, p, token, t.mark, life, q.Reject)
	if c.keys = append(c.keys, p.Entry(q.Name), p.Lease(q.Name)); q.Holder != "" {
		c.keys = append(c.keys, p.Note(q.Name))
	}
	return c
}

func parseAnswer(c *call, lease bool) Answer {
	reply, err := c.reply.Slice()
	if err != nil {
		return Answer{Err: err, InDoubt: lease && c.inDoubt()}
	}
	if len(reply) < 3 {
		return Answer{Err: errReply}
	}
	status, _ := reply[0].(int64)
	text, _ := reply[1].(string)
	number, _ := reply[2].(int64)
	last, _ := reply[len(reply)-1].(string)
	a := Answer{Status: Status(status), Entry: text, Kept: time.Duration(number) * time.Millisecond}
	switch a.Status {
	case Granted:
		a.Lease, _ = reply[len(reply)-2].(string)
		a.Head = last
	case Busy:
		return Answer{Status: Busy, Holder: text, Failed: number == 1, Token: last}
	case large:
		return Answer{Status: large, size: int(number)}
	}
	a.Token = wire.Token(text)
	return a
}
