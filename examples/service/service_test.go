package main

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

type service struct {
	*blog
	t      *testing.T
	clock  *winnow.FakeClock
	server *httptest.Server
}

func startService(t *testing.T) *service {
	clock := winnow.NewFakeClock()
	b, err := openBlog(t.Context(), filepath.Join(t.TempDir(), "blog.db"), clock)
	require.NoError(t, err)
	server := httptest.NewServer(b.handler())
	t.Cleanup(func() {
		server.Close()
		assert.NoError(t, b.close())
	})
	return &service{b, t, clock, server}
}

// call returns the status, whether the reply is stale, and the body, as one line.
func (s *service) call(method, path, body string) string {
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.server.URL+path, strings.NewReader(body))
	if err != nil {
		return err.Error()
	}
	response, err := s.server.Client().Do(request)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	assert.NoError(s.t, err)
	if response.Header.Get("X-Stale") != "" {
		text = append([]byte("stale "), text...)
	}
	return strings.TrimSpace(fmt.Sprintf("%d %s", response.StatusCode, text))
}

func (s *service) get(path string) string       { return s.call(http.MethodGet, path, "") }
func (s *service) put(path, body string) string { return s.call(http.MethodPut, path, body) }

func TestManyRequestsMakeOneQuery(t *testing.T) {
	s := startService(t)
	var clients sync.WaitGroup
	for range 50 {
		clients.Go(func() { assert.Equal(t, `200 {"title":"Notes","author_id":1,"author":"Ada"}`, s.get("/posts/1")) })
	}
	clients.Wait()
	require.Contains(t, s.get("/stats"), `"queries":1,`)
}

func TestARenameReachesThatUsersPostsAtOnce(t *testing.T) {
	s := startService(t)
	s.get("/posts/3")
	done := make(chan struct{})
	var reader sync.WaitGroup
	defer reader.Wait()
	defer close(done)
	reader.Go(func() { // keeps queries in flight across the renames
		for {
			select {
			case <-done:
				return
			default:
				s.get("/posts/1")
			}
		}
	})
	for i := range 20 {
		name := fmt.Sprintf(`"Ada %d"`, i)
		require.Equal(t, "200", s.put("/users/1", `{"name": `+name+`}`))
		require.Contains(t, s.get("/posts/1"), name)
		require.Contains(t, s.get("/posts/2"), name)
	}
	_, cached := s.posts.Peek(3)
	require.True(t, cached, "another user's post")
}

func TestAMissingPostIsRememberedUntilItIsWritten(t *testing.T) {
	s := startService(t)
	require.Equal(t, "404 there is no such post", s.get("/posts/4"))
	require.Equal(t, "404 there is no such post", s.get("/posts/4"))
	require.Contains(t, s.get("/stats"), `"queries":1,`)
	require.Equal(t, "200", s.put("/posts/4", `{"author_id": 2, "title": "Bugs"}`))
	require.Equal(t, `200 {"title":"Bugs","author_id":2,"author":"Grace"}`, s.get("/posts/4"))
}

func TestARefreshPicksUpAChangeFromOutside(t *testing.T) {
	s := startService(t)
	s.get("/posts/1")
	_, err := s.db.ExecContext(t.Context(), `UPDATE posts SET title = 'Sketch' WHERE id = 1`)
	require.NoError(t, err)
	s.clock.Advance(2 * time.Minute)
	require.Contains(t, s.get("/posts/1"), "Notes")
	require.Eventually(t, func() bool { return strings.Contains(s.get("/posts/1"), "Sketch") }, time.Minute, time.Millisecond)
	require.Contains(t, s.get("/stats"), `"misses":1,"queries":2,"refreshes":1`)
}

func TestAnOutageIsServedFromStaleValues(t *testing.T) {
	s := startService(t)
	s.get("/posts/1")
	require.NoError(t, s.db.Close())
	s.clock.Advance(30 * time.Minute)
	require.Contains(t, s.get("/posts/1"), `200 stale {"title":"Notes"`)
	require.Equal(t, "503 the database is unavailable", s.get("/posts/2"))
}

func TestOperatorsSeeTheCacheButNotItsContents(t *testing.T) {
	s := startService(t)
	s.get("/posts/1")
	s.get("/posts/1")
	for path, want := range map[string]string{
		"/metrics":                  `cache_hits_total{cache="posts",tier="local"} 1`,
		"/debug/caches":             "The hit ratio is 50.0%.",
		"/debug/caches?format=json": `"cache_hits_total":1,`,
	} {
		assert.Contains(t, s.get(path), want)
		assert.NotContains(t, s.get(path), "Notes")
	}
}

func TestBadRequests(t *testing.T) {
	s := startService(t)
	assert.Equal(t, "400 the id must be a number", s.get("/posts/one"))
	assert.Contains(t, s.put("/users/1", `{"name": 5}`), "400 the body must be")
	assert.Contains(t, s.put("/posts/1", `{"author_id": 1, "title": "`+strings.Repeat("x", maxBody)+`"}`), "400 the body must be")
	assert.Equal(t, "404 there is no such user", s.put("/users/9", `{"name": "Alan"}`))
	assert.Equal(t, "404 there is no such user", s.put("/posts/1", `{"author_id": 9, "title": "Machines"}`))
}
