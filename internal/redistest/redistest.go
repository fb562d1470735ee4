// Package redistest runs real Redis servers for tests, on loopback and on free
// ports. A server never outlives the process that started it.
package redistest

import (
	"context"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow/internal/redistest/process"
)

// patience is generous, since tests may share their machine with much else.
const patience = 30 * time.Second

// Server is a running redis-server. Its methods fail the test on an error.
type Server struct {
	*process.Process
	// Admin is a client for the test's own commands.
	Admin *redis.Client
	t     testing.TB
}

// Start runs a server until the test ends, with extra arguments such as
// "--maxmemory", "2mb". Without redis-server it skips the test, unless CI is true.
func Start(t testing.TB, args ...string) *Server {
	t.Helper()
	p, err := process.Start(args...)
	if errors.Is(err, process.ErrNotInstalled) && os.Getenv("CI") != "true" {
		t.Skip(err)
	}
	must(t, err)
	t.Cleanup(p.Stop)
	s := &Server{Process: p, t: t}
	s.Admin = s.Client()
	return s
}

// Client returns a new client that suits the tier, and closes it after the test.
func (s *Server) Client() *redis.Client { return newClient(s.t, s.Addr) }

func newClient(t testing.TB, addr string) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: addr, ContextTimeoutEnabled: true, PoolSize: 32, ReadTimeout: patience})
	t.Cleanup(func() { client.Close() })
	return client
}

// Do runs a command whose words are separated by spaces.
func (s *Server) Do(command string) {
	s.t.Helper()
	must(s.t, s.Admin.Do(context.Background(), words(command)...).Err())
}

func words(command string) (args []any) {
	for word := range strings.FieldsSeq(command) {
		args = append(args, word)
	}
	return args
}

// Restart kills the server and starts it again, from its last SAVE if any.
func (s *Server) Restart() {
	s.t.Helper()
	must(s.t, s.Process.Restart())
}

// Replica starts a server, and returns it once it has a copy of s.
func (s *Server) Replica() *Server {
	s.t.Helper()
	replica := Start(s.t)
	replica.Do("REPLICAOF " + s.hostAndPort())
	replica.awaitInfo("master_link_status:up", "INFO", "replication")
	return replica
}

// Sentinel starts a Sentinel that watches s under a name.
func (s *Server) Sentinel(name string) *Server {
	s.t.Helper()
	sentinel := Start(s.t, "--sentinel")
	sentinel.Do("SENTINEL MONITOR " + name + " " + s.hostAndPort() + " 1")
	return sentinel
}

func (s *Server) hostAndPort() string { return strings.Replace(s.Addr, ":", " ", 1) }

// awaitInfo repeats a command until its reply holds the text.
func (s *Server) awaitInfo(text, command, section string) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(10 * time.Millisecond) {
		reply, err := s.Admin.Do(context.Background(), command, section).Text()
		if strings.Contains(reply, text) {
			return
		}
		if time.Now().After(deadline) {
			s.t.Fatalf("%s %s on %s never said %q: %v\n%s", command, section, s.Addr, text, err, reply)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
