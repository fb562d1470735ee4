package follow_test

import (
	"context"
	"fmt"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow/tiered/internal/follow"
	"github.com/winnow/winnow/tiered/internal/remote"
)

type printer struct{}

func (printer) Apply(r remote.Record) { fmt.Println("drop the", r.Kind, r.Name) }
func (printer) Drop(int, bool)        {}
func (printer) Failed(err error)      { fmt.Println(err) }

func Example() {
	ctx := context.Background()
	client := redis.NewClient(&redis.Options{Addr: "localhost:6379"})
	defer client.Close()
	link, space := remote.Link{Client: client, Timeout: time.Minute}, remote.Space{Prefix: "winnow", Partitions: 1}

	follower := follow.New(follow.Config{Link: link, Space: space, Namespace: "users", MaxLag: time.Minute}, printer{})
	defer follower.Close()
	_ = follower.Connect(ctx, time.Minute)
	follower.Start(ctx)

	users := remote.New(link, remote.Config{Space: space, Namespace: "users"})
	_ = users.Deleting(users.Key("7")).Send(ctx)
	follower.CatchUp(ctx, follow.Now()) // prints "drop the key 7"
}
