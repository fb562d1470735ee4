package remote

import (
	"context"
	"errors"
	"slices"
	"time"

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
	// LogLength is about how many invalidations a follower can miss and still
	// catch up without dropping its partition.
	LogLength       = 10_000
	tagsPerCall     = 64
	tagsPerPipeline = 512
)

// errUncovered means that one partition may have stored, for good, what was built on an
// entry that another had yet to invalidate.
var errUncovered = errors.New("the partitions confirmed it too far apart, or one was emptied meanwhile")

// Invalidation is an invalidation on its way to the partitions that it concerns.
type Invalidation struct {
	tier    *Tier
	token   string
	calls   []call
	pending []call // those that Redis has not confirmed since it began

	// An invalidation of several calls must finish within this time, for which Redis
	// takes it to be spreading (spreading.lua).
	within time.Duration
	began  time.Time

	// Claims has the lease that Replacing asks for, and Lease is that lease once Send
	// has returned nil.
	Claims []Claim
	Lease  string
}

// Deleting invalidates a key.
func (t *Tier) Deleting(key Key) *Invalidation { return t.ofKey(key, 0) }

// Replacing invalidates a key and takes its lease.
func (t *Tier) Replacing(key Key) *Invalidation {
	v := t.ofKey(key, t.LeaseTTL)
	v.Claims = []Claim{{Key: key, Token: v.token}}
	return v
}

func (t *Tier) ofKey(key Key, leaseLife time.Duration) *Invalidation {
	p, token := &t.partitions[key.Partition], t.NewToken()
	c := t.opening(invalidateScript, p, token, LogLength, wire.Millis(leaseLife), t.Namespace, string(OfKey), key.Name, "")
	c.keys = append(c.keys, p.Entry(key.Name), p.Lease(key.Name))
	return &Invalidation{tier: t, token: token, calls: []call{c}}
}

// Retiring invalidates tags.
func (t *Tier) Retiring(tags []string) *Invalidation {
	pairs := make([]any, 0, 2*len(tags))
	for _, tag := range tags {
		pairs = append(pairs, tag, wire.TagMark(t.Namespace, tag))
	}
	return t.everywhere(OfTag, pairs)
}

// Clearing invalidates the namespace.
func (t *Tier) Clearing() *Invalidation { return t.everywhere(OfNamespace, []any{"", t.mark}) }

func (t *Tier) everywhere(kind Kind, pairs []any) *Invalidation {
	v := &Invalidation{tier: t, token: wire.NewToken()}
	if names := len(pairs) / 2; t.Partitions > 1 || names > tagsPerCall {
		// Each pipeline may be sent twice, if the server lacks the script.
		pipelines := 1 + names*t.Partitions/tagsPerPipeline + t.Partitions/pipelineCalls
		v.within = min(2*time.Duration(pipelines)*t.link.Timeout, 24*time.Hour)
	}
	for batch := range slices.Chunk(pairs, 2*tagsPerCall) {
		for i := range t.partitions {
			p := &t.partitions[i]
			c := t.opening(invalidateScript, p, v.token, LogLength, wire.Millis(v.within), t.Namespace, string(kind))
			c.keys, c.args = append(c.keys, p.Void), append(c.args, batch...)
			c.size = len(batch) / 2 * (pipelineBytes / tagsPerPipeline) // the work, rather than the bytes
			v.calls = append(v.calls, c)
		}
	}
	return v
}

// Send tries the partitions that have not yet confirmed, and returns nil once
// all have.
func (v *Invalidation) Send(ctx context.Context) error {
	err := v.sendPending(ctx)
	if errors.Is(err, errUncovered) {
		err = v.sendPending(ctx)
	}
	return err
}

func (v *Invalidation) sendPending(ctx context.Context) (failure error) {
	if len(v.pending) == 0 {
		v.pending, v.began = slices.Clone(v.calls), time.Now()
	}
	v.tier.link.run(ctx, v.pending)
	v.pending = slices.DeleteFunc(v.pending, func(c call) bool {
		lease, err := c.reply.Text()
		if v.Lease = lease; err != nil {
			failure = err
		}
		return err == nil
	})
	switch {
	case failure != nil:
		v.tier.link.rediscover(ctx)
	case v.within == 0:
	case time.Since(v.began) >= v.within:
		return errUncovered
	default:
		return v.settle(ctx)
	}
	return failure
}

// Abandon is for an invalidation that is not going to be sent again.
func (v *Invalidation) Abandon(ctx context.Context) {
	if v.within > 0 && len(v.pending) < len(v.calls) {
		_ = v.settle(ctx) // it runs out by itself
	}
}

// settle tells Redis that the invalidation is over. Until Redis hears so, or its time
// runs out, what it names cannot be stored again. It returns nil if every partition had
// known all along that it was spreading.
func (v *Invalidation) settle(ctx context.Context) error {
	calls := make([]call, len(v.tier.partitions))
	for i, p := range v.tier.partitions {
		calls[i] = call{script: settleScript, keys: []string{p.Meta, p.Void}, args: []any{v.token}}
	}
	for _, outcome := range v.tier.outcomes(ctx, calls) {
		switch {
		case outcome.Err != nil:
			return outcome.Err
		case outcome.Lost:
			return errUncovered
		}
	}
	return nil
}
