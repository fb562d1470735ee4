package winnow_test

import (
	"context"
	"io"
	"math"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"time"
	"unsafe"
	"weak"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
	"github.com/winnow/winnow/codec"
)

func TestReadsAllocateNothing(t *testing.T) {
	const keys = 1000
	for name, options := range map[string]intOptions{
		"plain":        {},
		"TTL":          {TTL: time.Hour},
		"TTR":          {TTL: time.Hour, TTR: 30 * time.Minute},
		"sliding":      {TTL: time.Hour, Sliding: true},
		"wall clock":   {TTL: time.Hour, WallClock: true},
		"cached clock": {TTL: time.Hour, ClockResolution: time.Hour},
		"stats":        {Stats: true},
		"tags":         {KeyTags: func(int) []string { return []string{"a"} }},
	} {
		t.Run(name, func(t *testing.T) {
			options.MaxEntries = keys
			c := newCache(t, options)
			fill(t, c, 0, keys)
			// Each run reads keys that have not been read, and so drains the read buffer.
			next := 0
			assert.Zero(t, testing.AllocsPerRun(9, func() {
				for range keys / 10 {
					c.Get(next)
					c.Get(next)
					c.Get(-1)
					c.Peek(next)
					_, _ = c.GetOrLoad(context.Background(), next, loadKeyItself)
					next++
				}
			}))
		})
	}
}

func TestReadOfAStringKeyAllocatesNothing(t *testing.T) {
	c := newCache(t, winnow.Options[string, string]{MaxEntries: 10})
	key := strconv.Itoa(12345)
	require.NoError(t, c.Set(key, "value"))
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		c.Get(key)
		c.Get(key[1:])
	}))
}

func TestHugeLimitCostsNothingUpFront(t *testing.T) {
	const caches = 50
	perCache := func(options intOptions) int64 {
		before := liveHeap()
		for range caches {
			fill(t, newCache(t, options), 0, 100)
		}
		return (liveHeap() - before) / caches
	}
	small := perCache(intOptions{MaxEntries: 100})
	t.Logf("a cache of 100 entries takes %d bytes", small)
	assert.Less(t, perCache(intOptions{MaxEntries: math.MaxInt}), small+16<<10)
	assert.Less(t, perCache(intOptions{MaxCost: math.MaxInt64, Cost: valueAsCost}), small+16<<10)
}

func TestMemoryFollowsTheLimitAndNotTheKeysSeen(t *testing.T) {
	const limit = 1000
	keys := 1_000_000
	if testing.Short() {
		keys = 20_000
	}
	before := liveHeap()
	c := newCache(t, intOptions{MaxEntries: limit, TTL: year, KeyTags: func(key int) []string { return []string{strconv.Itoa(key)} }})
	fill(t, c, 0, keys)

	in := c.Innards()
	assert.Equal(t, limit, in.Timers)
	assert.Equal(t, limit, in.Tags)
	assert.LessOrEqual(t, in.Slots, limit+mostExcess)
	assert.Less(t, liveHeap()-before, int64(limit*1000))
}

func TestRemovedValuesAreNotKeptAlive(t *testing.T) {
	type cache = winnow.Cache[string, string]
	for name, remove := range map[string]func(*cache, *winnow.FakeClock){
		"deleted":     func(c *cache, _ *winnow.FakeClock) { c.Delete("key") },
		"replaced":    func(c *cache, _ *winnow.FakeClock) { _ = c.Set("key", "") },
		"expired":     func(_ *cache, clock *winnow.FakeClock) { clock.Advance(time.Hour) },
		"evicted":     func(c *cache, _ *winnow.FakeClock) { _ = c.Resize(1) },
		"invalidated": func(c *cache, _ *winnow.FakeClock) { c.InvalidateTags("a") },
	} {
		t.Run(name, func(t *testing.T) {
			c, clock := newTimedCache(t, winnow.Options[string, string]{
				MaxCost: 1000, Cost: func(_, value string) int64 { return int64(len(value)) },
				TTL: time.Minute, OnRemoval: func(string, string, winnow.Cause) {},
			})
			// A Load that is under way remembers every key that is written.
			snapshot, source := io.Pipe()
			defer source.Close()
			go func() { _ = c.Load(snapshot) }()
			_, _ = source.Write(nil)

			bytes := make([]byte, 100)
			stored := weak.Make(&bytes[0])
			resume := c.PauseMaintenance() // so that it passes through the write queue
			err := c.SetWith("key", unsafe.String(&bytes[0], len(bytes)), winnow.EntryOptions{Tags: []string{"a"}})
			resume()
			require.NoError(t, err)
			c.CleanUp()
			runtime.GC()
			require.NotNil(t, stored.Value())

			remove(c, clock)
			assert.Eventually(t, func() bool {
				runtime.GC()
				return stored.Value() == nil
			}, 10*time.Second, time.Millisecond)
		})
	}
}

// keepingCodec shows keep each string that it encodes.
type keepingCodec struct {
	codec.Codec[string]
	keep func(key, _ string) bool
}

func (k keepingCodec) Append(dst []byte, key string) ([]byte, error) {
	k.keep(key, "")
	return k.Codec.Append(dst, key)
}

// A short key's bytes lie in its entry, beside the value.
func TestKeysHandedOutDoNotKeepValuesAlive(t *testing.T) {
	type cache = winnow.Cache[string, string]
	var kept []string
	keep := func(key, _ string) bool { kept = append(kept, key); return true }
	for name, handOut := range map[string]func(*cache){
		"All":        func(c *cache) { c.All()(keep) },
		"Hottest":    func(c *cache) { c.Hottest()(keep) },
		"DeleteFunc": func(c *cache) { c.DeleteFunc(keep) },
		"KeyCodec":   func(c *cache) { _ = c.Save(io.Discard) },
		"OnRemoval and Cost": func(c *cache) {
			_, _, _ = c.Compute("key", func(string, bool) (string, winnow.Action) { return "", winnow.Update })
		},
		"a refresh": func(c *cache) {
			_, _ = c.GetOrLoad(context.Background(), "key", func(_ context.Context, key string) (string, error) {
				keep(key, "")
				return "", nil
			})
		},
		"GetOrLoadAll": func(c *cache) {
			values, _ := c.GetOrLoadAll(context.Background(), []string{"key"}, func(context.Context, []string) (map[string]string, error) {
				return nil, nil
			})
			for key := range values {
				keep(key, "")
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			var stored weak.Pointer[byte]
			synctest.Test(t, func(t *testing.T) {
				options := winnow.Options[string, string]{TTL: time.Hour, TTR: time.Minute, KeyCodec: keepingCodec{codec.Binary[string](), keep}}
				if name == "OnRemoval and Cost" {
					options.OnRemoval = func(key, _ string, _ winnow.Cause) { keep(key, "") }
					options.MaxCost, options.Cost = 10, func(key, _ string) int64 { keep(key, ""); return 1 }
				}
				c := newCache(t, options)
				bytes := make([]byte, 100)
				stored = weak.Make(&bytes[0])
				require.NoError(t, c.Set("key", unsafe.String(&bytes[0], len(bytes))))
				time.Sleep(2 * time.Minute)
				kept = nil
				handOut(c)
				synctest.Wait()
			})
			assert.Eventually(t, func() bool {
				runtime.GC()
				return stored.Value() == nil
			}, 10*time.Second, time.Millisecond)
			assert.Contains(t, kept, "key")
		})
	}
}
