package follow

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/jitter"
	"github.com/winnow/winnow/tiered/internal/remote"
)

const (
	firstPause = 10 * time.Millisecond
	// pollEvery is how often a lane looks at its logs if it may not block.
	pollEvery = 50 * time.Millisecond
)

// lane follows the logs of one Cluster slot, which one blocked read can watch.
type lane struct {
	plan  atomic.Pointer[plan] // nil once the lane is to end
	seats *seats
	ended chan struct{}
}

// plan is what a lane does. It never changes, but is replaced.
type plan struct {
	link   remote.Link
	period time.Duration // between readings of a quiet log
	tails  []*tail
	bell   remote.Bell

	current context.Context // it ends when the plan is replaced
	replace context.CancelFunc
}

func newPlan(link remote.Link, period time.Duration, tails []*tail) *plan {
	p := &plan{link: link, period: period, tails: tails, bell: tails[0].log.NewBell()}
	p.current, p.replace = context.WithCancel(context.Background())
	return p
}

func startLane(seats *seats, first *plan) *lane {
	l := &lane{seats: seats, ended: make(chan struct{})}
	l.plan.Store(first)
	go func() {
		defer close(l.ended)
		due := Now() + first.period
		for p := first; p != nil; p = l.plan.Load() {
			due = l.follow(p, min(due, Now()+p.period))
		}
	}()
	return l
}

// switchTo takes effect at once if the old plan's bell is rung, or else within its period.
func (l *lane) switchTo(p *plan) { l.plan.Swap(p).replace() }

// follow carries out a plan until it is replaced. All logs are read when they are due,
// and in between those that have grown. It returns when they are due next.
func (l *lane) follow(p *plan, due time.Duration) time.Duration {
	var tails []*tail // those to read at once
	pause := firstPause
	backOff := func() time.Duration {
		defer func() { pause = min(2*pause, p.period) }()
		return Now() + jitter.Around(min(pause, p.period), 0.25, 0)
	}
	for p.current.Err() == nil {
		if len(tails) == 0 {
			up := slices.DeleteFunc(slices.Clone(p.tails), func(t *tail) bool { return t.down.Load() })
			if len(up) < len(p.tails) {
				due = min(due, backOff())
			}
			var err error
			if tails, err = l.wait(p, up, due); err != nil && p.current.Err() == nil {
				for _, t := range up {
					t.feed.report(err)
				}
				due = min(due, backOff())
				sleep(p.current, due-Now())
			} else if len(up) == len(p.tails) {
				pause = firstPause
			}
		}
		if now := Now(); now >= due {
			tails, due = p.tails, now+p.period
		}
		if p.current.Err() == nil {
			tails = p.read(tails)
		}
	}
	return due
}

// read returns the tails that have more.
func (p *plan) read(tails []*tail) []*tail {
	// A new plan does not cut it short, or caches that come and go could starve the rest.
	behind, failures := read(context.Background(), p.link, tails)
	for _, f := range failures {
		f.down.Store(true)
		f.feed.report(f.err)
	}
	return behind
}

// wait returns the tails whose logs have grown, or none by the given time at the latest.
func (l *lane) wait(p *plan, tails []*tail, until time.Duration) ([]*tail, error) {
	if len(tails) == 0 {
		sleep(p.current, until-Now())
		return nil, nil
	}
	server, err := p.link.Primary(p.current, tails[0].log)
	if err != nil {
		return nil, err
	}
	longest := until - Now()
	if l.seats.take(server) {
		defer l.seats.leave(server)
	} else {
		sleep(p.current, min(longest, jitter.Around(pollEvery, 0.25, 0)))
		longest = 0
	}
	grown, err := p.link.Wait(p.current, server, cursorsOf(tails), p.bell, longest)
	return slices.DeleteFunc(slices.Clone(tails), func(t *tail) bool { return !slices.Contains(grown, t.log) }), err
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// seats keeps blocked reads to half of the connections to each server, so that the
// application's own commands get through.
type seats struct {
	mu    sync.Mutex
	taken map[remote.Server]int
}

func (s *seats) take(server remote.Server) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.taken[server] >= server.Connections()/2 {
		return false
	}
	if s.taken == nil {
		s.taken = make(map[remote.Server]int)
	}
	s.taken[server]++
	return true
}

func (s *seats) leave(server remote.Server) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.taken[server]--; s.taken[server] == 0 {
		delete(s.taken, server)
	}
}
