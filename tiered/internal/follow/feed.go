package follow

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/winnow/winnow/tiered/internal/remote"
)

// feed hands the logs of one prefix to its followers.
type feed struct {
	hub   *hub
	tails []*tail // by partition

	mu        sync.Mutex
	followers []*Follower
	wanted    time.Duration // some caller waits for every tail to be confirmed up to then
	hurrying  bool          // a goroutine sees to that
}

// tail is how far a feed has read one log. The feed's lock guards it.
type tail struct {
	feed      *feed
	partition int
	log       *remote.Log
	down      atomic.Bool // it may be read without the lock

	position  remote.Position
	confirmed time.Duration
}

func newFeed(h *hub, space remote.Space) *feed {
	f := &feed{hub: h}
	for i := range space.Partitions {
		f.tails = append(f.tails, &tail{feed: f, partition: i, log: space.Log(i)})
		f.tails[i].down.Store(true)
	}
	return f
}

func (f *feed) add(follower *Follower) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.followers = append(f.followers, follower)
}

func (f *feed) remove(follower *Follower) (left int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.followers = slices.DeleteFunc(f.followers, func(other *Follower) bool { return other == follower })
	return len(f.followers)
}

// report tells the caches of a failure.
func (f *feed) report(err error) {
	f.mu.Lock()
	followers := slices.Clone(f.followers)
	f.mu.Unlock()
	for _, follower := range followers {
		follower.cache.Failed(err)
	}
}

// hurry has the logs read up to a time, without waiting for their lanes. Callers who
// come during one round trip share the next.
func (f *feed) hurry(link remote.Link, to time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.wanted = max(f.wanted, to); f.hurrying {
		return
	}
	f.hurrying = true
	go func() {
		for late := f.stillWanted(false); len(late) > 0; {
			_, failures := read(context.Background(), link, late)
			late = f.stillWanted(len(failures) > 0) // the lanes will report what lasts
		}
	}()
}

// stillWanted returns the tails to hurry. With none, the hurry is over.
func (f *feed) stillWanted(giveUp bool) (late []*tail) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, t := range f.tails {
		if !giveUp && t.confirmed < f.wanted && len(f.followers) > 0 {
			late = append(late, t)
		}
	}
	f.hurrying = len(late) > 0
	return late
}

// failure is why a tail could not be read.
type failure struct {
	*tail
	err error
}

// read reads a page of each tail. It returns those that have more, and those that failed.
func read(ctx context.Context, link remote.Link, tails []*tail) (behind []*tail, failures []failure) {
	cursors, sent := cursorsOf(tails), Now()
	for i, page := range link.Sync(ctx, cursors) {
		switch t := tails[i]; {
		case page.Err != nil:
			failures = append(failures, failure{t, page.Err})
		case !t.advance(cursors[i].Position, &page, sent):
			behind = append(behind, t)
		}
	}
	return behind, failures
}

func cursorsOf(tails []*tail) []remote.Cursor {
	cursors := make([]remote.Cursor, len(tails))
	for i, t := range tails {
		t.feed.mu.Lock()
		cursors[i] = remote.Cursor{Log: t.log, Position: t.position}
		t.feed.mu.Unlock()
	}
	return cursors
}

// advance delivers a page that was asked for at the given time, and reports whether
// the tail is now confirmed up to then.
//
// A follower's own invalidations are delivered too: one may be the late arrival of a
// call that it had given up on.
func (t *tail) advance(from remote.Position, page *remote.Page, sent time.Duration) bool {
	t.feed.mu.Lock()
	defer t.feed.mu.Unlock()
	if t.down.Store(false); t.position != from {
		return t.confirmed >= sent // another reader was quicker
	}
	common := update{partition: t.partition, drop: page.Gap, lost: from != remote.Position{}}
	if t.position = page.Next; page.CaughtUp {
		common.confirms, t.confirmed = sent, max(t.confirmed, sent)
	}
	byNamespace := make(map[string][]remote.Record)
	for _, r := range page.Records {
		byNamespace[r.Namespace] = append(byNamespace[r.Namespace], r)
	}
	for _, f := range t.feed.followers {
		u := common
		u.records = byNamespace[f.config.Namespace]
		f.deliver(u)
	}
	return page.CaughtUp
}
