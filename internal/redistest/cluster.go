package redistest

import (
	"context"
	"fmt"
	"slices"
	"testing"

	"github.com/redis/go-redis/v9"
)

const slots = 16384

// Cluster is a Redis Cluster.
type Cluster struct {
	Primaries []*Server
	nodes     []*Server
	t         testing.TB
}

// StartCluster runs a Cluster whose primaries share the slots evenly. The extra
// arguments go to each of them.
func StartCluster(t testing.TB, primaries int, args ...string) *Cluster {
	t.Helper()
	c := &Cluster{t: t}
	for i := range primaries {
		s := c.startNode(args)
		must(t, s.Admin.ClusterAddSlotsRange(context.Background(), i*slots/primaries, (i+1)*slots/primaries-1).Err())
		s.Do(fmt.Sprintf("CLUSTER SET-CONFIG-EPOCH %d", i+1))
		c.Primaries = append(c.Primaries, s)
		c.meet(s)
	}
	c.awaitHealthy()
	return c
}

func (c *Cluster) startNode(args []string) *Server {
	return Start(c.t, slices.Concat([]string{"--cluster-enabled", "yes", "--cluster-require-full-coverage", "no"}, args)...)
}

func (c *Cluster) meet(s *Server) {
	for _, other := range c.nodes {
		s.Do(fmt.Sprintf("CLUSTER MEET %s %d", other.hostAndPort(), other.BusPort))
	}
	c.nodes = append(c.nodes, s)
}

// awaitHealthy returns once every primary serves and knows who has each slot.
func (c *Cluster) awaitHealthy() {
	c.t.Helper()
	for _, s := range c.Primaries {
		s.awaitInfo("cluster_state:ok\r\ncluster_slots_assigned:16384", "CLUSTER", "INFO")
	}
}

// Client returns a new client that suits the tier, and closes it after the test.
func (c *Cluster) Client() *redis.ClusterClient {
	options := &redis.ClusterOptions{ContextTimeoutEnabled: true, PoolSize: 32, ReadTimeout: patience}
	for _, s := range c.nodes {
		options.Addrs = append(options.Addrs, s.Addr)
	}
	client := redis.NewClusterClient(options)
	c.t.Cleanup(func() { client.Close() })
	return client
}

// Replica adds a node, and returns it once it has a copy of the i-th primary.
func (c *Cluster) Replica(i int) *Server {
	c.t.Helper()
	replica, primary := c.startNode(nil), c.Primaries[i].id()
	c.meet(replica)
	replica.awaitInfo(primary, "CLUSTER", "NODES")
	replica.Do("CLUSTER REPLICATE " + primary)
	replica.awaitInfo("master_link_status:up", "INFO", "replication")
	for _, s := range c.Primaries {
		s.awaitInfo(replica.id(), "CLUSTER", "NODES")
	}
	return replica
}

// FailOver kills the i-th primary, and puts its replica in its place.
func (c *Cluster) FailOver(i int, replica *Server) {
	c.t.Helper()
	c.Primaries[i].Kill()
	replica.Do("CLUSTER FAILOVER TAKEOVER")
	c.Primaries[i] = replica
	c.awaitHealthy()
}

// BeginMove puts the slot of a key into migration, and returns the slot.
func (c *Cluster) BeginMove(key string, from, to *Server) int {
	c.t.Helper()
	slot := int(from.Admin.ClusterKeySlot(context.Background(), key).Val())
	to.Do(fmt.Sprintf("CLUSTER SETSLOT %d IMPORTING %s", slot, from.id()))
	from.Do(fmt.Sprintf("CLUSTER SETSLOT %d MIGRATING %s", slot, to.id()))
	return slot
}

// Move migrates the slot of a key, with all its keys, to another primary.
func (c *Cluster) Move(key string, from, to *Server) {
	c.t.Helper()
	ctx, slot := context.Background(), c.BeginMove(key, from, to)
	for {
		keys, err := from.Admin.ClusterGetKeysInSlot(ctx, slot, 16).Result()
		if must(c.t, err); len(keys) == 0 {
			break
		}
		args := append(words("MIGRATE "+to.hostAndPort()), "", 0, patience.Milliseconds(), "REPLACE", "KEYS")
		for _, key := range keys {
			args = append(args, key)
		}
		must(c.t, from.Admin.Do(ctx, args...).Err())
	}
	for _, s := range slices.Concat([]*Server{to}, c.Primaries) {
		s.Do(fmt.Sprintf("CLUSTER SETSLOT %d NODE %s", slot, to.id()))
	}
}

func (s *Server) id() string {
	id, err := s.Admin.Do(context.Background(), "CLUSTER", "MYID").Text()
	must(s.t, err)
	return id
}
