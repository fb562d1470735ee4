package main

import (
	"bufio"
	"bytes"
	"net/http"

	"github.com/sandrolain/httpcache"

	"github.com/winnow/winnow"
)

// store is an httpcache.Cache that keeps each response for as long as it is fresh.
type store struct{ responses *winnow.Cache[string, []byte] }

func (s store) Get(key string) ([]byte, bool) { return s.responses.Get(key) }

func (s store) Delete(key string) { s.responses.Delete(key) }

func (s store) Set(key string, dump []byte) {
	response, err := http.ReadResponse(bufio.NewReader(bytes.NewReader(dump)), nil)
	if err != nil {
		return
	}
	defer response.Body.Close()
	// httpcache stores a response again after each hit, which would restart its lifetime.
	if response.Header.Get(httpcache.XFromCache) != "" {
		return
	}
	// To Winnow a TTL of zero means the cache's default, so max-age=0 must not reach it.
	if ttl := freshFor(response); ttl > 0 {
		_ = s.responses.SetWithTTL(key, dump, ttl) // if it is too large, the next request fetches it again
	}
}
