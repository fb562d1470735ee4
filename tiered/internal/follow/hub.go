package follow

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/winnow/winnow/tiered/internal/remote"
)

// longestWait is how often a quiet log is read. A blocked read does not notice a flush.
const longestWait = time.Second

// hubs has the hub of each client that an open cache uses. Its lock guards the hubs'
// fields too, and is never held across a call to Redis.
var hubs = struct {
	sync.Mutex
	byClient map[redis.UniversalClient]*hub
}{byClient: make(map[redis.UniversalClient]*hub)}

// hub is all that follows logs through one client.
type hub struct {
	feeds   map[remote.Space]*feed
	started []*Follower
	lanes   []*lane // by partition
	blocked seats
}

// New returns a follower for a cache that is still empty. It makes no call to Redis,
// and must be closed.
func New(config Config, cache Cache) *Follower {
	f := &Follower{config: config, cache: cache, confirmed: make([]atomic.Int64, config.Partitions)}
	now := int64(Now())
	f.earliest.Store(now)
	for i := range f.confirmed {
		f.confirmed[i].Store(now)
	}
	hubs.Lock()
	defer hubs.Unlock()
	h := cmp.Or(hubs.byClient[config.Client], &hub{feeds: make(map[remote.Space]*feed)})
	if h.feeds[config.Space] == nil {
		h.feeds[config.Space] = newFeed(h, config.Space)
	}
	hubs.byClient[config.Client], f.feed = h, h.feeds[config.Space]
	f.feed.add(f)
	return f
}

// Connect reads the logs once, with the given time for each round trip.
func (f *Follower) Connect(ctx context.Context, timeout time.Duration) error {
	// The first goes alone, so that a wrong Partitions is refused before it marks any other.
	for _, tails := range [][]*tail{f.feed.tails[:1], f.feed.tails[1:]} {
		if _, failures := read(ctx, remote.Link{Client: f.config.Client, Timeout: timeout}, tails); len(failures) > 0 {
			return failures[0].err
		}
	}
	// A first page drops its partition, which must not take a first load's result with it.
	ctx, cancel := context.WithTimeout(ctx, f.config.Timeout)
	defer cancel()
	f.await(ctx, func() bool { return !f.applying })
	return nil
}

// Start has the logs followed from now on.
func (f *Follower) Start(ctx context.Context) {
	hubs.Lock()
	h := f.feed.hub
	h.started = append(h.started, f)
	bells, _ := h.replan(f.config.Client)
	hubs.Unlock()
	f.config.Ring(ctx, bells)
}

// Close ends the lanes that no other follower needs. It takes at most one Timeout.
func (f *Follower) Close() {
	hubs.Lock()
	h := f.feed.hub
	h.started = slices.DeleteFunc(h.started, func(other *Follower) bool { return other == f })
	if f.feed.remove(f) == 0 {
		delete(h.feeds, f.config.Space)
	}
	if len(h.feeds) == 0 {
		delete(hubs.byClient, f.config.Client)
	}
	bells, ending := h.replan(f.config.Client)
	hubs.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), f.config.Timeout)
	defer cancel()
	f.config.Ring(ctx, bells)
	for _, l := range ending {
		select {
		case <-l.ended:
		case <-ctx.Done():
		}
	}
}

// replan fits the lanes to the followers: the most demanding sets their pace, and the
// most patient their timeout. It returns the bells of those whose plans have changed.
func (h *hub) replan(client redis.UniversalClient) (bells []remote.Bell, ending []*lane) {
	link, period := remote.Link{Client: client}, longestWait
	var tails [][]*tail
	seen := make(map[*feed]bool)
	for _, f := range h.started {
		link.Timeout, period = max(link.Timeout, f.config.Timeout), min(period, f.config.MaxLag/4)
		if seen[f.feed] {
			continue
		}
		seen[f.feed] = true
		for i, t := range f.feed.tails {
			if i == len(tails) {
				tails = append(tails, nil)
			}
			tails[i] = append(tails[i], t)
		}
	}
	for i, l := range h.lanes {
		old := l.plan.Load()
		switch {
		case i >= len(tails):
			l.switchTo(nil)
			ending = append(ending, l)
		case old.link == link && old.period == period && slices.Equal(old.tails, tails[i]):
			continue
		default:
			l.switchTo(newPlan(link, period, tails[i]))
		}
		bells = append(bells, old.bell)
	}
	h.lanes = slices.Delete(h.lanes, min(len(h.lanes), len(tails)), len(h.lanes))
	for _, tails := range tails[len(h.lanes):] {
		h.lanes = append(h.lanes, startLane(&h.blocked, newPlan(link, period, tails)))
	}
	return bells, ending
}
