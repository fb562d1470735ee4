package winnow_test

import (
	"bytes"
	"context"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/codec"
)

const (
	// mostListeners is the workers and the timer.
	mostListeners = 5
	// mostBacklog is how many values beyond its limit a cache may hold for a slow listener.
	mostBacklog = 2048 + mostListeners
)

// gauge counts what is under way, and remembers the most.
type gauge struct{ now, most atomic.Int64 }

func (g *gauge) add(n int64) {
	now := g.now.Add(n)
	for most := g.most.Load(); now > most && !g.most.CompareAndSwap(most, now); {
		most = g.most.Load()
	}
}

func TestASlowListenerHoldsBackWhatAddsValues(t *testing.T) {
	const limit, writes = 1000, 8000
	for name, write := range map[string]func(*intCache, int) error{
		"Set": func(c *intCache, key int) error { return c.Set(key, key) },
		"GetOrLoad": func(c *intCache, key int) error {
			_, err := c.GetOrLoad(context.Background(), key, loadItself)
			return err
		},
	} {
		for reason, ttl := range map[string]time.Duration{"expiry": 2 * time.Millisecond, "eviction": 0} {
			inBubble(t, name+" and "+reason, func(t *testing.T) {
				var calls, values gauge
				c := newCache(t, intOptions{MaxEntries: limit, TTL: ttl, OnRemoval: func(int, int, winnow.Cause) {
					calls.add(1)
					time.Sleep(10 * time.Millisecond)
					calls.add(-1)
					values.add(-1)
				}})
				for key := range writes {
					values.add(1)
					require.NoError(t, write(c, key))
					if key%100 == 0 {
						time.Sleep(time.Millisecond)
					}
				}
				require.NoError(t, c.Close())
				assert.LessOrEqual(t, calls.most.Load(), int64(mostListeners+1))
				assert.LessOrEqual(t, values.most.Load(), int64(limit+mostBacklog))
				assert.Zero(t, values.now.Load(), "values that were never reported")
			})
		}
	}
}

func TestAListenerMayWriteWhileTheBacklogIsFull(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const entries = 5000
		var c *intCache
		var calls gauge
		c = newCache(t, intOptions{TTL: time.Second, OnRemoval: func(key, _ int, cause winnow.Cause) {
			calls.add(1)
			defer calls.add(-1)
			if cause == winnow.Expired {
				time.Sleep(time.Millisecond)
				assert.NoError(t, c.SetWithTTL(key, key, winnow.Forever))
				c.CleanUp()
			}
		}})
		fill(t, c, 0, entries)
		time.Sleep(time.Minute)
		assert.Equal(t, entries, c.Len())
		assert.LessOrEqual(t, calls.most.Load(), int64(mostListeners), "calls nest")
	})
}

func TestNoListenerCallBeginsAfterClose(t *testing.T) {
	const entries = 600
	// closeBehind closes a cache whose removals are in a backlog and in a caller's batch.
	closeBehind := func(t *testing.T, fromListener bool) {
		var c *intCache
		var begun, ended, atClose atomic.Int64
		closeIt := func() {
			assert.NoError(t, c.Close())
			atClose.Store(begun.Load())
		}
		c = newCache(t, intOptions{TTL: time.Second, OnRemoval: func(int, int, winnow.Cause) {
			defer ended.Add(1)
			n := begun.Add(1)
			if time.Sleep(time.Duration(100+n) * time.Millisecond); n == 20 && fromListener {
				closeIt()
			}
		}})
		fill(t, c, 0, entries/2)
		for key := entries / 2; key < entries; key++ {
			require.NoError(t, c.SetWithTTL(key, key, time.Hour))
		}
		time.Sleep(time.Second + 10*time.Millisecond)
		go c.Clear()
		if synctest.Wait(); !fromListener {
			closeIt()
			assert.EqualValues(t, entries, ended.Load())
		}
		time.Sleep(time.Hour)
		assert.EqualValues(t, entries, atClose.Load())
		assert.EqualValues(t, entries, ended.Load())
	}
	inBubble(t, "by its owner", func(t *testing.T) { closeBehind(t, false) })
	inBubble(t, "by a listener", func(t *testing.T) { closeBehind(t, true) })
}

func TestAListenerThatClosesHearsOfBothValuesOfARefusedWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *intCache
		var calls, atClose int
		c = newCache(t, intOptions{MaxCost: 10, Cost: valueAsCost, OnRemoval: func(int, int, winnow.Cause) {
			if calls++; calls == 1 {
				assert.NoError(t, c.Close())
				atClose = calls
			}
		}})
		fill(t, c, 1, 2)
		require.ErrorIs(t, c.Set(1, 11), winnow.ErrTooLarge)
		assert.Equal(t, 2, atClose)
	})
}

func TestCloseWaitsASecondForACallThatIsStuck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := newCache(t, intOptions{TTL: time.Second, OnRemoval: func(int, int, winnow.Cause) { <-t.Context().Done() }})
		fill(t, c, 0, 1)
		time.Sleep(time.Minute)
		began := time.Now()
		require.NoError(t, c.Close())
		assert.Equal(t, time.Second, time.Since(began))
	})
}

func TestNoWaiterWaitsForTheListener(t *testing.T) {
	blocked := func(t *testing.T, options intOptions) (c *intCache, log *removalLog[int, int], unblock func()) {
		log = new(removalLog[int, int])
		gate := make(chan struct{})
		options.OnRemoval = func(key, value int, cause winnow.Cause) {
			<-gate
			log.add(key, value, cause)
		}
		return newCache(t, options), log, sync.OnceFunc(func() { close(gate) })
	}
	inBubble(t, "whether it started the load or joined it", func(t *testing.T) {
		c, log, unblock := blocked(t, intOptions{MaxEntries: 1})
		defer unblock()
		o := newManualOrigin(t)
		fill(t, c, 1, 2)
		first, joiner := o.get(c, 2), o.get(c, 2)
		o.called().give(20)
		first.requireValue(20)
		joiner.requireValue(20)
		require.Equal(t, 1, c.Len())
		require.Empty(t, log.all())

		unblock()
		c.CleanUp()
		require.Len(t, log.all(), 1)
	})
	inBubble(t, "and one that is stuck for good costs one short pause, and then the storing", func(t *testing.T) {
		logger, text := newLogRecord()
		c, log, unblock := blocked(t, intOptions{MaxEntries: 10, Logger: logger})
		defer unblock()
		began := time.Now()
		for key := range 3 * mostBacklog {
			got, err := c.GetOrLoad(t.Context(), key, loadItself)
			require.NoError(t, err)
			require.Equal(t, key, got)
		}
		assert.Equal(t, 100*time.Millisecond, time.Since(began))
		assert.ErrorContains(t, c.Warm(t.Context(), []int{-1}, func(context.Context, []int) (map[int]int, error) {
			return map[int]int{-1: -1}, nil
		}, 0), "too far behind")

		unblock()
		synctest.Wait()
		assert.Contains(t, text.String(), "OnRemoval is too far behind")
		assert.InDelta(t, mostBacklog, len(log.all()), mostListeners)
		_, err := c.GetOrLoad(t.Context(), -1, loadItself)
		require.NoError(t, err)
		requireValue(t, c, -1, -1)
	})
}

func TestExpiryGoesOnWhileTheListenerBlocks(t *testing.T) {
	const entries = 3000
	for name, stuck := range map[string]int64{"once": 1, "every time": entries} {
		inBubble(t, name, func(t *testing.T) {
			var calls atomic.Int64
			c := newCache(t, intOptions{Unbounded: true, OnRemoval: func(int, int, winnow.Cause) {
				if calls.Add(1) <= stuck {
					<-t.Context().Done()
				}
			}})
			for key := range entries {
				require.NoError(t, c.SetWithTTL(key, key, time.Duration(1+key/300)*time.Second))
			}
			time.Sleep(time.Minute)
			assert.Zero(t, c.Innards().Entries)
			assert.Zero(t, c.Len())
			if stuck == 1 {
				assert.EqualValues(t, entries, calls.Load())
			} else {
				assert.EqualValues(t, mostListeners, calls.Load())
			}
		})
	}
}

func TestALoneCallerHasBeenHeardWhenItsCallReturns(t *testing.T) {
	const entries = 2000 // several passes
	for name, remove := range map[string]func(*intCache, *winnow.FakeClock){
		"Advance": func(_ *intCache, clock *winnow.FakeClock) { clock.Advance(time.Hour) },
		"Clear":   func(c *intCache, _ *winnow.FakeClock) { c.Clear() },
		"Close":   func(c *intCache, _ *winnow.FakeClock) { c.Close() },
		"Resize, then Set": func(c *intCache, _ *winnow.FakeClock) {
			_ = c.Resize(1)
			_ = c.Set(-1, -1)
		},
		"loads, then CleanUp": func(c *intCache, _ *winnow.FakeClock) {
			for key := range entries {
				_, _ = c.Refresh(context.Background(), key, loadItself)
			}
			c.CleanUp()
		},
	} {
		t.Run(name, func(t *testing.T) {
			var calls atomic.Int64
			c, clock := newTimedCache(t, intOptions{MaxEntries: entries, TTL: time.Minute, OnRemoval: func(int, int, winnow.Cause) {
				runtime.Gosched()
				calls.Add(1)
			}})
			fill(t, c, 0, entries)
			remove(c, clock)
			assert.EqualValues(t, entries, calls.Load())
		})
	}
}

// interruptedCodec calls meanwhile before it reads each value.
type interruptedCodec struct {
	codec.Codec[[]byte]
	meanwhile func()
}

func (c interruptedCodec) Append(dst, value []byte) ([]byte, error) {
	c.meanwhile()
	return c.Codec.Append(dst, value)
}

func TestAValueIsNotReleasedWhileItIsBeingSaved(t *testing.T) {
	const entries = 10
	var c *winnow.Cache[int, []byte]
	var recycled atomic.Int64
	write := func() {
		for key := range entries {
			require.NoError(t, c.Set(key, []byte(strconv.Itoa(key))))
		}
	}
	c = newCache(t, winnow.Options[int, []byte]{
		MaxEntries: entries, ValueCodec: interruptedCodec{codec.Binary[[]byte](), write},
		OnRemoval: func(_ int, buffer []byte, _ winnow.Cause) {
			recycled.Add(1)
			copy(buffer, "x")
		},
	})
	write()
	var file bytes.Buffer
	require.NoError(t, c.Save(&file))
	c.CleanUp()
	require.EqualValues(t, entries*entries, recycled.Load())

	loaded := newCache(t, winnow.Options[int, []byte]{MaxEntries: entries})
	require.NoError(t, loaded.Load(&file))
	for key := range entries {
		requireValue(t, loaded, key, []byte(strconv.Itoa(key)))
	}
}

func TestSaveDoesNotRunTheListener(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c *winnow.Cache[int, []byte]
		saved := make(chan struct{})
		c = newCache(t, winnow.Options[int, []byte]{
			MaxEntries: 1, ValueCodec: interruptedCodec{codec.Binary[[]byte](), func() { c.Delete(1) }},
			OnRemoval: func(int, []byte, winnow.Cause) { <-saved },
		})
		require.NoError(t, c.Set(1, nil))
		save := begin(t, func() (bool, error) { return true, c.Save(new(bytes.Buffer)) })
		assert.True(t, save.returned())
		close(saved)
	})
}

func TestSavingWithAListenerLeavesTheOrderAlone(t *testing.T) {
	c := newCache(t, intOptions{MaxEntries: 100, Policy: winnow.LRU, OnRemoval: func(int, int, winnow.Cause) {}})
	fill(t, c, 0, 100)
	order := keysOf(c.Hottest())
	snapshotOf(t, c)
	assert.Equal(t, order, keysOf(c.Hottest()))
}
