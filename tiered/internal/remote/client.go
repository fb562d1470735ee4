package remote

import (
	"context"
	"errors"
	"fmt"

	"github.com/redis/go-redis/v9"
)

// CheckClient refuses a client with which the guarantee would not hold.
func CheckClient(client redis.UniversalClient) error {
	if client == nil || client == (*redis.Client)(nil) || client == (*redis.ClusterClient)(nil) {
		return errors.New("the client is nil")
	}
	var deadlines bool
	switch c := client.(type) {
	case *redis.Client:
		deadlines = c.Options().ContextTimeoutEnabled
	case *redis.ClusterClient:
		deadlines = c.Options().ContextTimeoutEnabled
	default:
		return fmt.Errorf("the client is a %T, which may move a key between servers unnoticed: use a *redis.Client or a *redis.ClusterClient", client)
	}
	if !deadlines {
		return errors.New("the client would ignore deadlines: set ContextTimeoutEnabled in its options")
	}
	return nil
}

// Server is one primary's pool of connections.
type Server struct{ client *redis.Client }

// Primary returns the server that takes a log's writes. A read of the log must name
// it, or a Cluster client with ReadOnly would ask a replica.
func (l Link) Primary(ctx context.Context, log *Log) (Server, error) {
	cluster, ok := l.Client.(*redis.ClusterClient)
	if !ok {
		return Server{l.Client.(*redis.Client)}, nil
	}
	ctx, cancel := context.WithTimeout(ctx, l.Timeout)
	defer cancel()
	node, err := cluster.MasterForKey(ctx, log.keys.Log)
	return Server{node}, err
}

// Connections returns how many the client may have in use at once.
func (s Server) Connections() int {
	o := s.client.Options()
	if o.MaxActiveConns > 0 {
		return min(o.PoolSize, o.MaxActiveConns)
	}
	return o.PoolSize
}
