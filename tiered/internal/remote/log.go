package remote

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

const pageLength = 256

// Position is a place in a partition's log. The zero value is in no epoch.
type Position struct {
	Epoch string
	Seq   uint64
}

// Record is an invalidation in this namespace.
type Record struct {
	Kind Kind
	Name string
}

// Page is the part of a log that follows a position.
type Page struct {
	Records  []Record
	Next     Position // where to go on from
	Gap      bool     // records were lost, so nothing from before Next can be trusted
	CaughtUp bool     // Next was the end of the log
}

// Sync reads a partition's log. Redis does not say when a stream has lost
// records, so this checks that their numbers run on without a break.
func (t *Tier) Sync(ctx context.Context, partition int, from Position) (Page, error) {
	c := t.opening(syncScript, partition, NewToken(), from.Epoch, from.Seq+1, pageLength)
	reply, err := t.runOne(ctx, c).StringSlice()
	if err != nil {
		t.rediscover(ctx)
		return Page{}, err
	}
	if len(reply)%4 != 2 {
		return Page{}, errReply
	}
	seq, err := strconv.ParseUint(reply[1], 10, 64)
	if err != nil {
		return Page{}, errReply
	}
	end, records := Position{reply[0], seq}, reply[2:]
	gap := Page{Next: end, Gap: true, CaughtUp: true}
	if end.Epoch != from.Epoch || len(records) == 0 && end != from {
		return gap, nil
	}
	page := Page{Next: from}
	for r := range slices.Chunk(records, 4) {
		if page.Next.Seq++; r[0] != strconv.FormatUint(page.Next.Seq, 10) {
			return gap, nil
		}
		if r[1] == t.Namespace {
			page.Records = append(page.Records, Record{Kind(r[2]), r[3]})
		}
	}
	page.CaughtUp = page.Next == end
	return page, nil
}

// Wait returns when the log may have grown past a position, after about the
// given time, or after Ring. Cancelling ctx does not end it.
func (t *Tier) Wait(ctx context.Context, partition int, after Position, longest time.Duration) error {
	// An idle server looks at its timeouts only ten times a second.
	ctx, cancel := context.WithTimeout(ctx, longest+100*time.Millisecond+t.Timeout)
	defer cancel()
	p := &t.partitions[partition]
	err := t.client.XRead(ctx, &redis.XReadArgs{
		Streams: []string{p.Log, p.Bell(t.instance), strconv.FormatUint(after.Seq, 10), "0"},
		Count:   1,
		Block:   max(longest, time.Millisecond),
	}).Err()
	if errors.Is(err, redis.Nil) {
		return nil
	}
	return err
}

// Ring ends this instance's waits, if Redis can be reached.
func (t *Tier) Ring(ctx context.Context) {
	calls := make([]call, t.Partitions)
	for i := range calls {
		calls[i] = call{script: ringScript, keys: []string{t.partitions[i].Bell(t.instance)}}
	}
	t.run(ctx, calls)
}

// rediscover has a Cluster client ask who the primaries are. A dead one sends no
// redirection, so the client would otherwise keep calling it.
func (t *Tier) rediscover(ctx context.Context) {
	if cluster, ok := t.client.(*redis.ClusterClient); ok {
		cluster.ReloadState(ctx)
	}
}
