package remote

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"
)

// A pipeline is kept small enough to finish well within one Timeout.
const (
	pipelineCalls = 128
	pipelineBytes = 1 << 20
	// A call that moves more than this gets another Timeout for each as much again.
	bytesPerTimeout = 4 << 20
)

// Link sends calls through a client.
type Link struct {
	Client  redis.UniversalClient
	Timeout time.Duration // for each round trip
}

// call is one run of a script. go-redis takes and gives untyped values, which go
// no further than this package.
type call struct {
	script *redis.Script
	keys   []string
	args   []any
	size   int // of its large argument or reply, if it is known to have one
	reply  *redis.Cmd
	unsent bool
}

// inDoubt reports whether a call failed in a way that leaves open whether it ran.
func (c *call) inDoubt() bool { return !c.unsent && c.reply.Err() != nil && !isRefusal(c.reply.Err()) }

// nextBatch returns how many of the calls go in one round trip, and their size.
func nextBatch(calls []call) (n, size int) {
	for n < min(len(calls), pipelineCalls) && size < pipelineBytes {
		n, size = n+1, size+calls[n].size
	}
	return n, size
}

// run gives each call its reply, in as few round trips as it can.
func (l Link) run(ctx context.Context, calls []call) {
	for len(calls) > 0 {
		n, size := nextBatch(calls)
		batch := calls[:n]
		calls = calls[n:]
		Link{l.Client, l.Timeout * time.Duration(1+size/bytesPerTimeout)}.roundTrip(ctx, batch)
		// Otherwise a silent server would cost a large request a Timeout per batch.
		if err := noneAnswered(batch); err != nil {
			for i := range calls {
				calls[i].reply, calls[i].unsent = redis.NewCmdResult(nil, err), true
			}
			return
		}
	}
}

func (l Link) roundTrip(ctx context.Context, calls []call) {
	if len(calls) == 1 {
		ctx, cancel := context.WithTimeout(ctx, l.Timeout)
		defer cancel()
		c := &calls[0]
		c.reply = c.script.Run(ctx, l.Client, c.keys, c.args...)
		return
	}
	l.pipeline(ctx, calls, func(ctx context.Context, pipe redis.Pipeliner, c *call) {
		c.reply = c.script.EvalSha(ctx, pipe, c.keys, c.args...)
	})
	// In a pipeline, go-redis does not load a script that the server lacks.
	l.pipeline(ctx, calls, func(ctx context.Context, pipe redis.Pipeliner, c *call) {
		if redis.HasErrorPrefix(c.reply.Err(), "NOSCRIPT") {
			c.reply = c.script.Eval(ctx, pipe, c.keys, c.args...)
		}
	})
}

func (l Link) pipeline(ctx context.Context, calls []call, queue func(context.Context, redis.Pipeliner, *call)) {
	ctx, cancel := context.WithTimeout(ctx, l.Timeout)
	defer cancel()
	pipe := l.Client.Pipeline()
	for i := range calls {
		queue(ctx, pipe, &calls[i])
	}
	_, err := pipe.Exec(ctx)
	for _, c := range calls {
		if err != nil && c.reply.Val() == nil && c.reply.Err() == nil {
			c.reply.SetErr(err) // it was never sent
		}
	}
}

// noneAnswered returns an error if no call got any reply from a server.
func noneAnswered(calls []call) (err error) {
	for _, c := range calls {
		if err = c.reply.Err(); err == nil || isRefusal(err) {
			return nil
		}
	}
	return err
}

// rediscover has a Cluster client ask who the primaries are. A dead one sends no
// redirection, so the client would otherwise keep calling it.
func (l Link) rediscover(ctx context.Context) {
	if cluster, ok := l.Client.(*redis.ClusterClient); ok {
		cluster.ReloadState(ctx)
	}
}
