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
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow/tiered/internal/wire"
)

// Space is a prefix, and how it is used. Its namespaces share its logs.
type Space struct {
	Prefix        string
	Partitions    int
	CheckRollback bool
}

// opening returns a call to a script that begins with the prelude.
func (s Space) opening(script *redis.Script, p *wire.Partition, token string, args ...any) call {
	return call{
		script: script,
		keys:   append(make([]string, 0, 5), p.Meta, p.Log),
		args:   append(append(make([]any, 0, 4+len(args)), token, s.Partitions, s.CheckRollback), args...),
	}
}

// Config says where a namespace lives, and what it holds.
type Config struct {
	Space
	Namespace    string
	LeaseTTL     time.Duration
	MaxValueSize int
	Edition      wire.Edition
}

// Tier is one instance's access to one namespace.
type Tier struct {
	Config
	link       Link
	partitions []wire.Partition
	mark       string // the namespace's
}

// New makes no call to Redis.
func New(link Link, config Config) *Tier {
	t := &Tier{Config: config, link: link, mark: wire.NamespaceMark(config.Namespace)}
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
