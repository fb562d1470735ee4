package tiered_test

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/redis/go-redis/v9"
)

// script is one of the tier's scripts, as told by the shape of a call.
type script int

const (
	noScript script = iota
	readScript
	fillScript // or a release
	invalidateScript
	syncScript
	scriptCount
)

func scriptOf(cmd redis.Cmder) script {
	args := cmd.Args()
	if name := cmd.Name(); name != "evalsha" && name != "eval" {
		return noScript
	}
	keys := args[3 : 3+args[2].(int)]
	switch argv := len(args) - 3 - len(keys); {
	case len(keys) == 1, argv == 1:
		return noScript
	case argv <= 3:
		return fillScript
	case argv > 7:
		return invalidateScript
	case len(keys) >= 4:
		return readScript
	}
	return syncScript
}

// interceptor runs in place of sending a call, and may send it any number of times.
type interceptor = func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error

// tap sits in a client, to delay, repeat or lose calls on their way to a real server.
type tap struct {
	interceptors [scriptCount]atomic.Pointer[interceptor]
	calls        [scriptCount]atomic.Int32 // outside pipelines
	pipelines    atomic.Int32              // of reads, and of fills that store
	largestReply atomic.Int64              // the bytes of text in a pipeline of reads
	between      atomic.Pointer[func()]
	stall        atomic.Pointer[gate] // for pipelines that read the logs

	mu    sync.Mutex
	gates []*gate
}

func newTap(client redis.UniversalClient) *tap {
	tap := new(tap)
	client.AddHook(tap)
	return tap
}

// intercept with nil lets calls through again.
func (t *tap) intercept(s script, f interceptor) { t.interceptors[s].Store(&f) }

// holdCalls stops a script's calls before they are sent.
func (t *tap) holdCalls(s script) *gate {
	g := t.newGate()
	t.intercept(s, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		g.pass(background)
		return send(ctx, cmd)
	})
	return g
}

// holdReplies stops a script's calls after Redis has run them.
func (t *tap) holdReplies(s script) *gate {
	g := t.newGate()
	t.intercept(s, func(ctx context.Context, cmd redis.Cmder, send redis.ProcessHook) error {
		err := send(ctx, cmd)
		if err == nil {
			g.pass(background)
		}
		return err
	})
	return g
}

func (t *tap) newGate() *gate {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.gates = append(t.gates, newGate())
	return t.gates[len(t.gates)-1]
}

func (t *tap) openAll() {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, g := range t.gates {
		g.open()
	}
}

func (t *tap) DialHook(next redis.DialHook) redis.DialHook { return next }

func (t *tap) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		s := scriptOf(cmd)
		t.calls[s].Add(1)
		if f := t.interceptors[s].Load(); f != nil && *f != nil {
			return (*f)(ctx, cmd, next)
		}
		return next(ctx, cmd)
	}
}

func (t *tap) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		s := scriptOf(cmds[0])
		if s == readScript || s == fillScript && len(cmds[0].Args()) > 7 {
			t.pipelines.Add(1)
		}
		if g := t.stall.Load(); s == syncScript && g != nil {
			g.pass(background)
		}
		if s == readScript {
			defer t.noteReplies(cmds)
		}
		between := t.between.Load()
		if s != invalidateScript || between == nil || len(cmds) == 1 {
			return next(ctx, cmds)
		}
		err := next(ctx, cmds[:1])
		if err != nil {
			for _, cmd := range cmds[1:] {
				cmd.SetErr(err)
			}
			return err
		}
		(*between)()
		return next(ctx, cmds[1:])
	}
}

func (t *tap) noteReplies(cmds []redis.Cmder) {
	var size int64
	for _, cmd := range cmds {
		if reply, _ := cmd.(*redis.Cmd).Slice(); len(reply) > 1 {
			size += int64(len(reply[1].(string)))
		}
	}
	t.largestReply.Store(max(t.largestReply.Load(), size))
}

// splitInvalidations has a tag or a Clear reach its first partition before the others.
func (t *tap) splitInvalidations(between func()) { t.between.Store(&between) }
