// Command instance is a member of a fleet that a test steers through its standard
// input. It uses only what the first release has, so that it can be built with that.
package main

import (
	"bufio"
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/tiered"
)

func main() {
	ctx := context.Background()
	client := redis.NewClient(&redis.Options{Addr: os.Args[1], ContextTimeoutEnabled: true})
	c, err := tiered.New(ctx, client, tiered.Options[string, string]{
		Namespace: "test", Partitions: 2, TTL: time.Hour, Stats: true, Timeout: time.Minute, MaxLag: time.Hour,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	await := func(condition func() bool) {
		for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				log.Fatal("the condition never held")
			}
		}
	}
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var answer string
		switch words := strings.Fields(lines.Text()); words[0] {
		case "get":
			answer, _, err = c.Get(ctx, words[1])
		case "load":
			answer, err = c.GetOrLoad(ctx, words[1], func(ctx context.Context, key string) (string, error) {
				c.Describe(ctx, key, winnow.EntryOptions{Tags: words[3:]})
				return words[2], nil
			})
		case "wait":
			go c.GetOrLoad(ctx, words[1], func(context.Context, string) (string, error) { return "impatient", nil })
			await(func() bool { return c.Stats().Redis.LeaseWaits > 0 })
		case "delete":
			err = c.Delete(ctx, words[1])
		case "invalidate":
			err = c.InvalidateTags(ctx, words[1])
		case "clear":
			err = c.Clear(ctx)
		case "sync":
			began := time.Now()
			await(func() bool { return c.Stats().Redis.Lag < time.Since(began)-time.Millisecond })
		case "faults":
			s := c.Stats().Redis
			answer = fmt.Sprint(s.Gaps, s.Errors, s.Undecodable)
		}
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(answer)
	}
}
