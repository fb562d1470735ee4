package remote

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow/tiered/internal/wire"
)

const pageLength = 256

// Log is a partition's log of invalidations. The logs of partitions with the same
// number are in one Cluster slot, whatever their prefixes.
type Log struct {
	space Space
	keys  wire.Partition
}

// Log returns the log of a partition.
func (s Space) Log(partition int) *Log { return &Log{s, wire.NewPartition(s.Prefix, "", partition)} }

// Position is a place in a log. The zero value is in no epoch.
type Position struct {
	Epoch string
	Seq   uint64
}

// Cursor is a log and a position in it.
type Cursor struct {
	*Log
	Position
}

// Record is an invalidation.
type Record struct {
	Namespace string
	Kind      Kind
	Name      string
}

// Page is the part of a log that follows a position.
type Page struct {
	Err      error
	Records  []Record
	Next     Position // where to go on from
	Gap      bool     // records were lost, so nothing from before Next can be trusted
	CaughtUp bool     // Next was the end of the log
}

// Sync reads a page for each cursor.
func (l Link) Sync(ctx context.Context, cursors []Cursor) []Page {
	calls := make([]call, len(cursors))
	for i, c := range cursors {
		calls[i] = c.space.opening(syncScript, &c.keys, wire.NewToken(), c.Epoch, c.Seq+1, pageLength)
		calls[i].keys = append(calls[i].keys, c.keys.Void)
	}
	l.run(ctx, calls)
	pages := make([]Page, len(calls))
	for i, c := range calls {
		if reply, err := c.reply.StringSlice(); err != nil {
			pages[i].Err = err
			l.rediscover(ctx)
		} else {
			pages[i] = parsePage(reply, cursors[i].Position)
		}
	}
	return pages
}

// parsePage checks that the records' numbers run on without a break, since Redis
// does not say when a stream has lost some.
func parsePage(reply []string, from Position) Page {
	if len(reply)%4 != 2 {
		return Page{Err: errReply}
	}
	seq, err := strconv.ParseUint(reply[1], 10, 64)
	if err != nil {
		return Page{Err: errReply}
	}
	end, records := Position{reply[0], seq}, reply[2:]
	gap := Page{Next: end, Gap: true, CaughtUp: true}
	if end.Epoch != from.Epoch || len(records) == 0 && end != from {
		return gap
	}
	page := Page{Next: from}
	for r := range slices.Chunk(records, 4) {
		if page.Next.Seq++; r[0] != strconv.FormatUint(page.Next.Seq, 10) {
			return gap
		}
		page.Records = append(page.Records, Record{r[1], Kind(r[2]), r[3]})
	}
	page.CaughtUp = page.Next == end
	return page
}

// Bell ends a Wait. It is good for one ring.
type Bell string

// NewBell returns a bell in the log's slot.
func (g *Log) NewBell() Bell { return Bell(g.keys.Bell(wire.NewToken())) }

// Wait returns the logs that have grown past their cursors, which must share a slot
// with the bell. If none has, it waits for one for about the given time, or until
// the bell rings. Cancelling ctx does not end it.
func (l Link) Wait(ctx context.Context, s Server, cursors []Cursor, bell Bell, longest time.Duration) (grown []*Log, err error) {
	// An idle server looks at its timeouts only ten times a second.
	limited, cancel := context.WithTimeout(ctx, longest+100*time.Millisecond+l.Timeout)
	defer cancel()
	keys, ids := []string{string(bell)}, []string{"0"}
	for _, c := range cursors {
		keys, ids = append(keys, c.keys.Log), append(ids, strconv.FormatUint(c.Seq, 10))
	}
	args := &redis.XReadArgs{Streams: append(keys, ids...), Count: 1, Block: -1}
	if longest > 0 {
		args.Block = longest + time.Millisecond // Redis rounds down
	}
	streams, err := s.client.XRead(limited, args).Result()
	if err != nil && !errors.Is(err, redis.Nil) {
		l.rediscover(ctx)
		return nil, err
	}
	for _, c := range cursors {
		if slices.ContainsFunc(streams, func(x redis.XStream) bool { return x.Stream == c.keys.Log && len(x.Messages) > 0 }) {
			grown = append(grown, c.Log)
		}
	}
	return grown, nil
}

// Ring rings the bells, if Redis can be reached.
func (l Link) Ring(ctx context.Context, bells []Bell) {
	calls := make([]call, len(bells))
	for i, bell := range bells {
		calls[i] = call{script: ringScript, keys: []string{string(bell)}}
	}
	l.run(ctx, calls)
}
