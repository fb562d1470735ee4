package tiered

// One follower for each partition reads its log of invalidations and applies them
// to the local tier. Each time it reaches the end, it confirms the moment when it
// asked: the local tier reflects every invalidation made before then.
//
// Readers compare that moment with the clock. So a follower that is cut off or
// stuck has nothing to announce: its records just stop being served.

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/jitter"
	"github.com/winnow/winnow/tiered/internal/remote"
)

const (
	longestWait = time.Second // a blocked read does not notice a flush
	firstPause  = 10 * time.Millisecond
)

type partition struct {
	position  remote.Position // its follower's alone
	confirmed atomic.Int64
	down      atomic.Bool // its last sync failed, so reads do not try Redis
}

// trusted reports whether a caller who arrived at the given time may have r.
// The confirmation must have been read before r was: a later one may vouch for
// a local tier that r has just been dropped from.
func (c *Cache[K, V]) trusted(r *details, arrived time.Duration, confirmed int64) bool {
	return arrived-max(time.Duration(confirmed), r.asOf) < c.options.MaxLag
}

// trustedUntil is the same rule for a key of any partition, and must likewise be
// called before the record is read.
func (c *Cache[K, V]) trustedUntil() time.Duration {
	return time.Duration(c.confirmed.Load()) + c.options.MaxLag
}

func (c *Cache[K, V]) startFollowers(ctx context.Context) (err error) {
	// In order, so that a wrong Partitions is refused before it marks any other.
	for i := range c.partitions {
		if err == nil {
			err = c.firstSync(ctx, i)
		}
		c.partitions[i].down.Store(err != nil)
	}
	switch misconfigured := remote.Misconfigured(err); {
	case misconfigured != nil:
		return misconfigured
	case err != nil && (!c.options.StartOffline || ctx.Err() != nil):
		return fmt.Errorf("no primary Redis server answered: %w", err)
	}
	if c.unreserve, err = c.redis.Reserve(ctx); err != nil {
		return err
	}
	for i := range c.partitions {
		c.followers.Go(func() { c.follow(i) })
	}
	return nil
}

// firstSync allows for a first connection that takes longer than one Timeout.
func (c *Cache[K, V]) firstSync(ctx context.Context, i int) (err error) {
	for range 3 {
		if err = c.sync(ctx, i); err == nil || remote.Misconfigured(err) != nil {
			break
		}
	}
	return err
}

func (c *Cache[K, V]) stopFollowers() {
	ctx, cancel := context.WithTimeout(context.Background(), c.options.Timeout)
	defer cancel()
	go func() {
		c.followers.Wait()
		cancel()
	}()
	c.redis.Ring(ctx)
	<-ctx.Done()
	c.unreserve()
}

func (c *Cache[K, V]) follow(i int) {
	p := &c.partitions[i]
	wait := min(longestWait, c.options.MaxLag/4)
	for pause := firstPause; ; {
		if !p.down.Load() && c.redis.Wait(c.open, i, p.position, wait) == nil {
			pause = firstPause
		} else {
			_ = sleep(c.open, jitter.Around(min(pause, wait), 0.25, 0))
			pause = min(2*pause, wait)
		}
		err := c.sync(c.open, i)
		if c.open.Err() != nil {
			return
		}
		if p.down.Store(err != nil); err != nil {
			c.redisFailed(err)
		}
	}
}

// sync applies a partition's log up to its end.
func (c *Cache[K, V]) sync(ctx context.Context, i int) error {
	p := &c.partitions[i]
	for {
		sent := c.now()
		page, err := c.redis.Sync(ctx, i, p.position)
		if err != nil {
			return err
		}
		if page.Gap {
			c.dropPartition(i)
			if p.position != (remote.Position{}) {
				c.counts.gaps.Add(1)
				c.warn("tiered: invalidations may have been lost, so a partition was dropped from the local tier", nil)
			}
		}
		for _, r := range page.Records {
			c.apply(r)
		}
		c.counts.received.Add(uint64(len(page.Records)))
		if p.position = page.Next; page.CaughtUp {
			c.confirm(p, sent)
			return nil
		}
	}
}

// apply does not skip this instance's own records: one may be the late arrival
// of a call that had been given up on.
func (c *Cache[K, V]) apply(r remote.Record) {
	switch r.Kind {
	case remote.OfKey:
		// A name that does not decode is of no key here, since locate checks them all.
		if key, err := c.options.KeyCodec.Decode([]byte(r.Name)); err == nil {
			c.local.Delete(key)
		}
	case remote.OfTag:
		c.local.InvalidateTags(r.Name)
	default:
		c.local.Clear()
	}
}

// dropPartition scans, since gaps are rare and a tag would slow every read.
func (c *Cache[K, V]) dropPartition(i int) {
	c.local.DeleteFunc(func(_ K, r record[V]) bool { return r.partition == i })
}

func (c *Cache[K, V]) confirm(p *partition, at time.Duration) {
	c.confirming.Lock()
	defer c.confirming.Unlock()
	earliest := int64(at)
	p.confirmed.Store(earliest)
	for i := range c.partitions {
		earliest = min(earliest, c.partitions[i].confirmed.Load())
	}
	c.confirmed.Store(earliest)
}
