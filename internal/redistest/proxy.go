package redistest

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"
)

// Proxy is a link to a server, whose replies a test can lose.
type Proxy struct {
	Addr string
	// Mute loses replies. Commands still reach the server.
	Mute atomic.Bool
	t    testing.TB
}

// Proxy starts a link to s on loopback, which lasts until the test ends.
func (s *Server) Proxy() *Proxy {
	s.t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(s.t, err)
	p := &Proxy{Addr: listener.Addr().String(), t: s.t}
	s.t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.serve(client, s.Addr)
		}
	}()
	return p
}

// Client returns a new client of the proxy, and closes it after the test.
func (p *Proxy) Client() *redis.Client { return newClient(p.t, p.Addr) }

func (p *Proxy) serve(client net.Conn, addr string) {
	defer client.Close()
	server, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	var both sync.WaitGroup
	both.Go(func() { pipe(server, client, new(atomic.Bool)) })
	pipe(client, server, &p.Mute)
	both.Wait()
}

// pipe copies the bytes that come while it is not muted.
func pipe(to, from net.Conn, mute *atomic.Bool) {
	defer to.Close()
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		if err == nil && !mute.Load() {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
}
