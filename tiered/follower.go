package tiered

// A follower applies the logs of invalidations to the local tier, and confirms up to
// when it has. A local copy is served only while that is recent enough.

import (
	"context"
	"fmt"
	"net"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow/internal/errtype"
	"github.com/winnow/winnow/tiered/internal/follow"
	"github.com/winnow/winnow/tiered/internal/remote"
)

const (
	// longestStart is how long New waits for a silent server, if its context has no
	// deadline. It outlasts go-redis's wait for a Sentinel that hangs.
	longestStart = 15 * time.Second
	// longestAttempt lets go-redis finish its own retries, and say why they failed.
	longestAttempt = 4 * time.Second
)

// confirmation is how far the follower had got. It must be read before the record
// that it is to vouch for: a later one may be of a local tier that the record has
// just been dropped from.
type confirmation struct {
	own time.Duration // in the record's partition
	all time.Duration
}

func (c *Cache[K, V]) confirmation(partition int) confirmation {
	return confirmation{own: c.follower.Confirmed(partition), all: c.follower.AllConfirmed()}
}

// reader is what a call asks of a record.
type reader struct {
	arrived time.Duration
	since   time.Duration // for a loader's call, when that loader began; see nested.go
}

// trusted reports whether a reader may have r. A loader needs word from every
// partition, and so does any reader of a nested record, which may have been built on a
// value from any.
func (c *Cache[K, V]) trusted(r *details, who reader, confirmed confirmation) bool {
	if r.nested {
		confirmed.own = confirmed.all
	}
	return who.arrived-max(confirmed.own, r.asOf) < c.options.MaxLag && max(confirmed.all, r.asOf) >= who.since
}

// trustedUntil is the same rule for a key of any partition and a reader that is no
// loader. It must likewise be called before the record is read.
func (c *Cache[K, V]) trustedUntil() time.Duration {
	return c.follower.AllConfirmed() + c.options.MaxLag
}

func (c *Cache[K, V]) startFollower(ctx context.Context, client redis.UniversalClient) error {
	o := &c.options
	c.follower = follow.New(follow.Config{Link: o.link(client), Space: o.space(), Namespace: o.Namespace, MaxLag: o.MaxLag}, followed[K, V]{c})
	err := c.connect(ctx)
	switch misconfigured := remote.Misconfigured(err); {
	case misconfigured != nil:
		err = misconfigured
	case err != nil && (!o.StartOffline || ctx.Err() != nil):
		err = fmt.Errorf("no primary Redis server answered: %w", err)
	default:
		c.follower.Start(ctx)
		return nil
	}
	c.follower.Close()
	return err
}

// connect gives a first connection all the time that there is, unless the cache can
// start without one. A server that refuses it is not waited for.
func (c *Cache[K, V]) connect(ctx context.Context) error {
	limit := max(longestStart, 3*c.options.Timeout)
	if deadline, ok := ctx.Deadline(); c.options.StartOffline {
		limit = 3 * c.options.Timeout
	} else if ok {
		limit = time.Until(deadline)
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	for {
		// An attempt does not notice that ctx is cancelled, so none is very long.
		err := c.follower.Connect(ctx, max(longestAttempt, c.options.Timeout))
		if cause, ok := errtype.As[net.Error](err); !ok || !cause.Timeout() || sleep(ctx, firstPause) != nil {
			return err
		}
	}
}

// followed is a cache as its follower sees it.
type followed[K comparable, V any] struct{ *Cache[K, V] }

func (c followed[K, V]) Apply(r remote.Record) {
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
	c.counts.received.Add(1)
}

// Drop scans, since gaps are rare and a tag would slow every read.
func (c followed[K, V]) Drop(partition int, lost bool) {
	c.local.DeleteFunc(func(_ K, r record[V]) bool { return r.partition == partition || r.nested })
	if lost {
		c.counts.gaps.Add(1)
		c.warn("tiered: invalidations may have been lost, so a partition was dropped from the local tier", nil)
	}
}

func (c followed[K, V]) Failed(err error) { c.redisFailed(err) }
