package main

import (
	"bufio"
	"bytes"
	"hash/crc32"
	"net/http"
	"sync"
	"sync/atomic"

	"github.com/sandrolain/httpcache"

	"github.com/winnow/winnow"
)

// store is the httpcache.Cache of one request. It keeps a response for as long as it is fresh.
type store struct {
	responses *winnow.Cache[string, []byte]
	writes    *writeLog
	began     uint64 // the writes that came before the request
	isWrite   bool
}

// writeLog keeps a GET from storing what it fetched before a write to its URL. URLs share
// the cells, which at worst leaves a response unstored.
type writeLog struct {
	mu     sync.Mutex
	count  atomic.Uint64
	latest [1024]uint64
}

func (l *writeLog) cell(key string) *uint64 {
	return &l.latest[crc32.ChecksumIEEE([]byte(key))%uint32(len(l.latest))]
}

func (s store) Get(key string) ([]byte, bool) { return s.responses.Get(key) }

func (s store) Delete(key string) {
	if s.isWrite {
		s.writes.mu.Lock()
		defer s.writes.mu.Unlock()
		*s.writes.cell(key) = s.writes.count.Add(1)
	}
	s.responses.Delete(key)
}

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
	s.writes.mu.Lock()
	defer s.writes.mu.Unlock()
	// To Winnow a TTL of zero means the cache's default, so max-age=0 must not reach it.
	if ttl := freshFor(response); ttl > 0 && *s.writes.cell(key) <= s.began {
		_ = s.responses.SetWithTTL(key, dump, ttl) // if it is too large, the next request fetches it again
	}
}
