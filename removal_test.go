package winnow_test

import (
	"bytes"
	"iter"
	"log/slog"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

func TestRemovalCauses(t *testing.T) {
	type act = func(*intCache, *winnow.FakeClock)
	lapse := func(then func(*intCache)) act {
		return func(c *intCache, clock *winnow.FakeClock) {
			clock.Advance(time.Minute)
			then(c)
		}
	}
	for name, test := range map[string]struct {
		act  act
		want winnow.Cause
	}{
		"Delete":                 {func(c *intCache, _ *winnow.FakeClock) { c.Delete(1) }, winnow.Deleted},
		"Set":                    {func(c *intCache, _ *winnow.FakeClock) { _ = c.Set(1, 11) }, winnow.Replaced},
		"the sweep":              {lapse((*intCache).CleanUp), winnow.Expired},
		"InvalidateTags":         {func(c *intCache, _ *winnow.FakeClock) { c.InvalidateTags("a") }, winnow.Invalidated},
		"Clear":                  {func(c *intCache, _ *winnow.FakeClock) { c.Clear() }, winnow.Cleared},
		"Close":                  {func(c *intCache, _ *winnow.FakeClock) { c.Close() }, winnow.Cleared},
		"Delete of what expired": {lapse(func(c *intCache) { c.Delete(1) }), winnow.Expired},
		"Set over what expired":  {lapse(func(c *intCache) { _ = c.Set(1, 11) }), winnow.Expired},
		"Clear of what expired":  {lapse((*intCache).Clear), winnow.Expired},
	} {
		t.Run(name, func(t *testing.T) {
			var log removalLog[int, int]
			c, clock := newUnsweptCache(t, intOptions{TTL: time.Second, Stats: true, OnRemoval: log.add})
			require.NoError(t, c.SetWith(1, 10, winnow.EntryOptions{Tags: []string{"a"}}))
			test.act(c, clock)
			assert.Equal(t, []removed[int, int]{{1, 10, test.want}}, log.all())
			assert.EqualValues(t, 1, c.Stats().Removals[test.want])
		})
	}
}

func TestStatsAgreeWithWhatHappened(t *testing.T) {
	var log removalLog[int, int]
	c, clock := newUnsweptCache(t, intOptions{MaxEntries: 100, TTL: time.Second, Stats: true, OnRemoval: log.add})
	var hits, misses uint64
	for i := range 5000 {
		key := i % 70 // these come back, and so displace the first residents
		if i < 100 || i%3 == 0 {
			key = 1000 + i
		}
		if _, ok := c.Get(key); ok {
			hits++
		} else {
			misses++
			require.NoError(t, c.Set(key, key))
		}
	}
	causes := map[winnow.Cause]uint64{}
	for _, r := range log.all() {
		causes[r.Cause]++
	}
	resident := keysOf(c.All())[0]
	clock.Advance(time.Second)
	c.Get(resident)

	s := c.Stats()
	assert.Equal(t, hits, s.Hits)
	assert.Equal(t, misses+1, s.Misses)
	assert.EqualValues(t, 1, s.ExpiredOnRead)
	assert.Equal(t, 100, s.Entries)
	assert.EqualValues(t, 100, s.Cost)
	assert.Equal(t, misses-100, causes[winnow.Evicted]+causes[winnow.Refused])
	for _, cause := range []winnow.Cause{winnow.Evicted, winnow.Refused} {
		assert.Positive(t, causes[cause], cause)
		assert.Equal(t, causes[cause], s.Removals[cause], cause)
	}
}

func TestCauseNames(t *testing.T) {
	var names []string
	for cause := range winnow.Cleared + 2 {
		names = append(names, cause.String())
	}
	assert.Equal(t, []string{
		"Cause(0)", "deleted", "replaced", "expired", "evicted", "refused", "invalidated", "cleared", "Cause(8)",
	}, names)
}

// takeEveryLock deadlocks if its caller holds one. With a constant hash, all keys
// share a lock.
func takeEveryLock(t *testing.T, c *intCache) {
	const spare = -1
	_ = c.SetWith(spare, 1, winnow.EntryOptions{TTL: time.Hour, Cost: 1, Tags: []string{"spare"}})
	c.Get(spare)
	c.InvalidateTags("spare")
	c.CleanUp()
	assert.NotContains(t, keysOf(c.Hottest()), spare)
}

// userCode runs f in each place where the cache calls a function of the user's.
var userCode = map[string]func(t *testing.T, f func(*intCache)) *intCache{
	"Cost": inOptions(func(o *intOptions, f func()) {
		o.MaxEntries, o.MaxCost, o.Cost = 0, 10, func(int, int) int64 { f(); return 1 }
	}),
	"TTLFunc":   inOptions(func(o *intOptions, f func()) { o.TTLFunc = func(int, int) time.Duration { f(); return 0 } }),
	"KeyTags":   inOptions(func(o *intOptions, f func()) { o.KeyTags = func(int) []string { f(); return nil } }),
	"OnRemoval": inOptions(func(o *intOptions, f func()) { o.OnRemoval = func(int, int, winnow.Cause) { f() } }),
	"All":       inLoop((*intCache).All),
	"Hottest":   inLoop((*intCache).Hottest),
	"Coldest":   inLoop((*intCache).Coldest),
	"Compute": inCall(func(c *intCache, f func()) {
		_, _, _ = c.Compute(1, func(int, bool) (int, winnow.Action) { f(); return 1, winnow.Store })
	}),
	"DeleteFunc": inCall(func(c *intCache, f func()) { c.DeleteFunc(func(int, int) bool { f(); return true }) }),
}

// drive calls work on a goroutine of its own, which may panic or exit. The function
// that work is given runs f, unless it is within f already or work has ended.
func drive(f func(), work func(call func())) {
	active, done := true, make(chan struct{})
	go func() {
		defer close(done)
		defer func() { active, _ = false, recover() }()
		work(func() {
			if active {
				active = false
				defer func() { active = true }()
				f()
			}
		})
	}()
	<-done
}

func inOptions(set func(*intOptions, func())) func(*testing.T, func(*intCache)) *intCache {
	return func(t *testing.T, f func(*intCache)) (c *intCache) {
		drive(func() { f(c) }, func(call func()) {
			options := intOptions{MaxEntries: 10, TTL: time.Second, Logger: slog.New(slog.DiscardHandler)}
			set(&options, call)
			var clock *winnow.FakeClock
			c, clock = newTimedCache(t, options)
			c.UseHash(constantHash)
			for key := range 30 {
				_ = c.Set(key/2, key)
				_, _ = c.SetTTL(key/2, 0)
			}
			c.Delete(14)
			_ = c.Resize(5)
			clock.Advance(time.Minute)
			_ = c.SetAll(map[int]int{1: 1, 2: 2}, winnow.EntryOptions{}, 0)
			c.Clear()
		})
		return c
	}
}

func inCall(method func(*intCache, func())) func(*testing.T, func(*intCache)) *intCache {
	return func(t *testing.T, f func(*intCache)) *intCache {
		c := newCache(t, intOptions{MaxEntries: 10})
		c.UseHash(constantHash)
		fill(t, c, 0, 5)
		drive(func() { f(c) }, func(call func()) { method(c, call) })
		return c
	}
}

func inLoop(entries func(*intCache) iter.Seq2[int, int]) func(*testing.T, func(*intCache)) *intCache {
	return inCall(func(c *intCache, f func()) {
		for range entries(c) {
			f()
		}
	})
}

func TestUserCodeRunsOutsideEveryLock(t *testing.T) {
	for place, run := range userCode {
		for name, act := range map[string]func(*testing.T, *intCache){
			"calls the cache": takeEveryLock,
			"closes it":       func(_ *testing.T, c *intCache) { c.Close() },
			"panics":          func(*testing.T, *intCache) { panic("user code") },
			"exits":           func(*testing.T, *intCache) { runtime.Goexit() },
		} {
			t.Run(place+" "+name, func(t *testing.T) {
				ran := false
				c := run(t, func(c *intCache) {
					ran = true
					act(t, c)
				})
				require.True(t, ran)
				takeEveryLock(t, c)
			})
		}
	}
}

func TestListenersPanicIsLoggedAndLosesNoOtherCall(t *testing.T) {
	var logged bytes.Buffer
	calls := 0
	c, clock := newTimedCache(t, intOptions{
		TTL: time.Second, Logger: slog.New(slog.NewTextHandler(&logged, nil)),
		OnRemoval: func(int, int, winnow.Cause) {
			calls++
			panic("listener broke")
		},
	})
	fill(t, c, 0, 5)
	clock.Advance(time.Minute)
	assert.Equal(t, 5, calls)
	assert.Equal(t, 5, bytes.Count(logged.Bytes(), []byte("listener broke")))
}
