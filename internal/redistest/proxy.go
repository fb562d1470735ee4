package redistest

import (
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
)

// Proxy is a link to a server, whose replies a test can slow down or lose.
type Proxy struct {
	Addr string
	// BytesPerSecond limits each connection's replies, unless it is zero.
	BytesPerSecond atomic.Int64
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
	both.Go(func() { pipe(server, client, func(int) bool { return true }) })
	var free time.Time // when the link will have carried all that it was given
	pipe(client, server, func(n int) bool {
		if rate := p.BytesPerSecond.Load(); rate > 0 {
			if now := time.Now(); now.Sub(free) > 10*time.Millisecond { // it was idle, and did not just oversleep
				free = now
			}
			free = free.Add(time.Duration(int64(n) * int64(time.Second) / rate))
			time.Sleep(time.Until(free))
		}
		return !p.Mute.Load()
	})
	both.Wait()
}

// pipe copies the stretches of bytes that pass lets through.
func pipe(to, from net.Conn, pass func(n int) bool) {
	defer to.Close()
	for buffer := make([]byte, 64<<10); ; {
		n, err := from.Read(buffer)
		if err == nil && pass(n) {
			_, err = to.Write(buffer[:n])
		}
		if err != nil {
			return
		}
	}
}
