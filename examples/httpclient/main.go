// Httpclient fetches each URL twice through an HTTP client that caches responses,
// and says where each answer came from.
//
//	go run ./httpclient http://localhost:8080/a http://localhost:8080/b
//
// One such client can serve all the users of a service. It stores nothing private,
// no error, and nothing that the origin has not given a max-age above zero.
//
// Package httpcache applies RFC 9111: it matches Vary, adds Age, and drops a response
// after a write, such as a PUT, to its URL. store.go keeps its responses in a Winnow cache.
// rules.go is stricter than the RFC about what to store, and transport.go joins them.
package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/sandrolain/httpcache"

	"github.com/winnow/winnow"
)

func main() {
	if len(os.Args) < 2 {
		log.Fatal("usage: httpclient URL...")
	}
	if err := run(os.Stdout, os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, urls []string) error {
	responses, err := winnow.New(winnow.Options[string, []byte]{MaxBytes: 64 << 20})
	if err != nil {
		return err
	}
	defer responses.Close()
	client := &http.Client{Transport: newTransport(responses, http.DefaultTransport), Timeout: 10 * time.Second}

	for _, url := range urls {
		for range 2 {
			if err := fetch(out, client, url); err != nil {
				return err
			}
		}
	}
	return nil
}

func fetch(out io.Writer, client *http.Client, url string) error {
	response, err := client.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	size, err := io.Copy(io.Discard, response.Body) // a response is stored once its body has been read
	if err != nil {
		return fmt.Errorf("%s: %w", url, err)
	}
	source := "origin"
	if response.Header.Get(httpcache.XFromCache) != "" {
		source = "cache"
	}
	_, err = fmt.Fprintf(out, "%s: %s, %d bytes from the %s\n", url, response.Status, size, source)
	return err
}
