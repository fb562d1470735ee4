package remote

import (
	"context"
	"slices"

	"github.com/winnow/winnow/tiered/internal/wire"
)

// Kind says what an invalidation names. The values are stored in the log.
type Kind string

// The kinds of invalidation.
const (
	OfKey       Kind = "key"
	OfTag       Kind = "tag"
	OfNamespace Kind = "namespace"
)

const (
	// logLength is about how many invalidations a follower can miss and still
	// catch up without dropping its partition.
	logLength   = 10_000
	tagsPerCall = 64
)

// Invalidation is an invalidation on its way to the partitions that it concerns.
type Invalidation struct {
	tier    *Tier
	pending []call
	// Lease is the lease that Replacing asked for, once Send has returned nil.
	Lease string
}

// Deleting invalidates a key.
func (t *Tier) Deleting(key Key) *Invalidation { return t.ofKey(key, 0) }

// Replacing invalidates a key and takes its lease.
func (t *Tier) Replacing(key Key) *Invalidation { return t.ofKey(key, wire.Millis(t.LeaseTTL)) }

func (t *Tier) ofKey(key Key, leaseLife int64) *Invalidation {
	c := t.opening(invalidateScript, key.Partition, NewToken(), logLength, leaseLife, t.Namespace, string(OfKey), key.Name, "")
	c.keys = t.appendKeys(c.keys, key)
	return &Invalidation{tier: t, pending: []call{c}}
}

// Retiring invalidates tags.
func (t *Tier) Retiring(tags []string) *Invalidation {
	v := &Invalidation{tier: t}
	for batch := range slices.Chunk(tags, tagsPerCall) {
		var pairs []any
		for _, tag := range batch {
			pairs = append(pairs, tag, wire.TagMark(t.Namespace, tag))
		}
		v.addEverywhere(OfTag, pairs)
	}
	return v
}

// Clearing invalidates the namespace.
func (t *Tier) Clearing() *Invalidation {
	v := &Invalidation{tier: t}
	v.addEverywhere(OfNamespace, []any{"", t.mark})
	return v
}

func (v *Invalidation) addEverywhere(kind Kind, pairs []any) {
	t := v.tier
	for partition := range t.Partitions {
		c := t.opening(invalidateScript, partition, NewToken(), logLength, 0, t.Namespace, string(kind))
		c.args = append(c.args, pairs...)
		c.size = len(pairs) / 2 * pipelineBytes / 1024 // a pipeline's worth of work is 1,024 records
		v.pending = append(v.pending, c)
	}
}

// Send tries the partitions that have not yet confirmed, and returns nil once
// all have.
func (v *Invalidation) Send(ctx context.Context) (failure error) {
	v.tier.run(ctx, v.pending)
	v.pending = slices.DeleteFunc(v.pending, func(c call) bool {
		lease, err := c.reply.Text()
		if v.Lease = lease; err != nil {
			failure = err
		}
		return err == nil
	})
	if failure != nil {
		v.tier.rediscover(ctx)
	}
	return failure
}
