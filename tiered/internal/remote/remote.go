// Package remote is the Redis side of the tier: the scripts, and typed calls to
// them. It keeps no state, and knows nothing of the local cache.
//
// A counter in each partition orders events. A lease is stamped with the counter
// before its load begins, and passes that stamp to the entry. Invalidating a key
// deletes its entry and lease; invalidating a tag or a namespace records the
// counter in a mark. An entry is valid while no mark of its own is past its stamp.
//
// The client may send any call twice, so each is safe to repeat, however late.
package remote

import (
	"context"
	_ "embed" // for the scripts
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow/tiered/internal/wire"
)

var (
	//go:embed lua/prelude.lua
	prelude string
	//go:embed lua/read.lua
	readSource string
	//go:embed lua/fill.lua
	fillSource string
	//go:embed lua/invalidate.lua
	invalidateSource string
	//go:embed lua/sync.lua
	syncSource string
	//go:embed lua/ring.lua
	ringSource string

	// With a shebang, a full server would refuse read and sync outright.
	readScript       = redis.NewScript(prelude + readSource)
	syncScript       = redis.NewScript(prelude + syncSource)
	fillScript       = redis.NewScript(fillSource)
	invalidateScript = redis.NewScript(allowOOM + prelude + invalidateSource)
	ringScript       = redis.NewScript(allowOOM + ringSource)
)

const allowOOM = "#!lua flags=allow-oom\n"

// A pipeline is kept small enough to finish well within one Timeout.
const (
	pipelineCalls = 128
	pipelineBytes = 1 << 20
)

var errReply = errors.New("a script's reply has an unexpected form")

// Config says where a namespace lives.
type Config struct {
	Prefix, Namespace string
	Partitions        int
	Timeout           time.Duration // for each round trip
	LeaseTTL          time.Duration
	CheckRollback     bool
}

// Tier is one instance's access to one namespace.
type Tier struct {
	Config
	client     redis.UniversalClient
	partitions []wire.Partition
	mark       string // the namespace's
	instance   string
}

// New makes no call to Redis.
func New(client redis.UniversalClient, config Config) *Tier {
	t := &Tier{Config: config, client: client, mark: wire.NamespaceMark(config.Namespace), instance: NewToken()}
	for i := range config.Partitions {
		t.partitions = append(t.partitions, wire.NewPartition(config.Prefix, config.Namespace, i))
	}
	return t
}

// Key is an encoded key and its partition.
type Key struct {
	Name      string
	Partition int
}

// Key locates an encoded key.
func (t *Tier) Key(name string) Key { return Key{name, wire.PartitionOf(name, t.Partitions)} }

// NewToken returns a word that tells a caller from all others.
func NewToken() string { return strconv.FormatUint(rand.Uint64(), 16) }

// call is one run of a script. go-redis takes and gives untyped values, which go
// no further than this package.
type call struct {
	script *redis.Script
	keys   []string
	args   []any
	size   int // of its large argument, if it has one
	reply  *redis.Cmd
}

// opening returns a call to a script that begins with the prelude.
func (t *Tier) opening(script *redis.Script, partition int, token string, args ...any) call {
	p := &t.partitions[partition]
	return call{
		script: script,
		keys:   append(make([]string, 0, 4), p.Meta, p.Log),
		args:   append(append(make([]any, 0, 3+len(args)), token, t.Partitions, t.CheckRollback), args...),
	}
}

// run gives each call its reply, in as few round trips as it can.
func (t *Tier) run(ctx context.Context, calls []call) {
	for len(calls) > 0 {
		n, size := 0, 0
		for n < min(len(calls), pipelineCalls) && size < pipelineBytes {
			n, size = n+1, size+calls[n].size
		}
		batch := calls[:n]
		calls = calls[n:]
		t.roundTrip(ctx, batch)
		// Otherwise a silent server would cost a large request a Timeout per batch.
		if err := noneAnswered(batch); err != nil {
			for i := range calls {
				calls[i].reply = redis.NewCmdResult(nil, err)
			}
			return
		}
	}
}

func (t *Tier) runOne(ctx context.Context, c call) *redis.Cmd {
	ctx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	return c.script.Run(ctx, t.client, c.keys, c.args...)
}

func (t *Tier) roundTrip(ctx context.Context, calls []call) {
	if len(calls) == 1 {
		calls[0].reply = t.runOne(ctx, calls[0])
		return
	}
	t.pipeline(ctx, calls, func(ctx context.Context, pipe redis.Pipeliner, c *call) {
		c.reply = c.script.EvalSha(ctx, pipe, c.keys, c.args...)
	})
	// In a pipeline, go-redis does not load a script that the server lacks.
	t.pipeline(ctx, calls, func(ctx context.Context, pipe redis.Pipeliner, c *call) {
		if err := c.reply.Err(); errors.Is(err, redis.ErrNoScript) || redis.HasErrorPrefix(err, "NOSCRIPT") {
			c.reply = c.script.Eval(ctx, pipe, c.keys, c.args...)
		}
	})
}

func (t *Tier) pipeline(ctx context.Context, calls []call, queue func(context.Context, redis.Pipeliner, *call)) {
	ctx, cancel := context.WithTimeout(ctx, t.Timeout)
	defer cancel()
	pipe := t.client.Pipeline()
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

func isRefusal(err error) bool {
	_, ok := errors.AsType[redis.Error](err)
	return ok
}

// Misconfigured returns err with advice if it is one that waiting will not cure,
// and otherwise nil.
func Misconfigured(err error) error {
	var advice string
	switch {
	case redis.HasErrorPrefix(err, "NOINFO"):
		advice = "allow INFO, which is how a rollback is detected, or set SkipRollbackCheck and accept its weaker guarantee"
	case redis.HasErrorPrefix(err, "PARTITIONS"):
		advice = "give every instance the same Partitions, or use another Prefix"
	case redis.HasErrorPrefix(err, "NOPERM"), redis.HasErrorPrefix(err, "unknown command"),
		redis.HasErrorPrefix(err, "The user executing the script"):
		advice = "the tier needs scripts, streams, and the keys under its Prefix"
	case redis.HasErrorPrefix(err, "NOAUTH"), redis.HasErrorPrefix(err, "WRONGPASS"):
		advice = "check the client's user name and password"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", err, advice)
}
