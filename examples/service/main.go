// Service is a small blog over SQLite, with a cache in front of its queries.
//
//	go run ./service
//	curl localhost:8080/posts/1
//	curl -X PUT localhost:8080/users/1 -d '{"name": "Ada Lovelace"}'
//	curl -X PUT localhost:8080/posts/4 -d '{"author_id": 2, "title": "Bugs"}'
//	curl localhost:8080/stats
//	curl localhost:8080/metrics
//
// http://localhost:8080/debug/caches shows the statistics and the live curve.
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"time"
)

func main() {
	address := flag.String("listen", "127.0.0.1:8080", "the `address` to serve on")
	path := flag.String("db", ":memory:", "the SQLite `file`")
	flag.Parse()
	if err := run(*address, *path); err != nil {
		log.Fatal(err)
	}
}

func run(address, path string) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	b, err := openBlog(ctx, path, nil)
	if err != nil {
		return err
	}
	defer b.close()

	listener, err := net.Listen("tcp", address)
	if err != nil {
		return err
	}
	log.Printf("try http://%s/posts/1", listener.Addr())
	server := &http.Server{Handler: b.handler(), ReadTimeout: 10 * time.Second}
	context.AfterFunc(ctx, func() { server.Close() })
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
