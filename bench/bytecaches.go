package main

import (
	"time"
	"unsafe"

	"github.com/VictoriaMetrics/fastcache"
	"github.com/allegro/bigcache"
	"github.com/coocood/freecache"

	"github.com/winnow/winnow/bytecache"
)

const ourByteCache = "bytecache"

var (
	byteRivals = []string{"bigcache", "freecache", "fastcache"}
	byteCaches = append([]string{ourByteCache}, byteRivals...)
)

// byteCache is a cache of bytes behind one set of calls. Each uses the library's
// fastest way to copy a value out, and none has to convert a key.
type byteCache struct {
	get     func(dst []byte, key string) ([]byte, bool)
	set     func(key string, value []byte) (stored bool)
	delete  func(key string)
	len     func() int
	offHeap func() int64 // bytes that it has mapped by itself
	close   func()
}

// byteConfig is what a workload asks of a byte cache.
type byteConfig struct {
	limit int64 // as the library counts it, which for the rivals leaves out the index
	// anySize gives up speed so as to take larger values, where a library has that choice.
	anySize bool
}

func openBytes(name string, cfg byteConfig) byteCache {
	c := map[string]func(byteConfig) byteCache{
		ourByteCache: openBytecache, "bigcache": openBigcache, "freecache": openFreecache, "fastcache": openFastcache,
	}[name](cfg)
	if c.offHeap == nil {
		c.offHeap = func() int64 { return 0 }
	}
	return c
}

// memory returns what the cache takes, on the heap and off it.
func (c byteCache) memory(empty footprint) int64 {
	return int64(liveHeap().bytes-empty.bytes) + c.offHeap()
}

func bytesOf(key string) []byte { return unsafe.Slice(unsafe.StringData(key), len(key)) }

func openBytecache(cfg byteConfig) byteCache {
	c := must(bytecache.New(bytecache.Options{MaxBytes: cfg.limit}))
	return byteCache{
		get:    func(dst []byte, key string) ([]byte, bool) { return c.Get(dst, key) },
		set:    func(key string, value []byte) bool { return c.Set(key, value) == nil },
		delete: func(key string) { c.Delete(key) },
		len:    c.Len,
		close:  func() { _ = c.Close() },
	}
}

func openBigcache(cfg byteConfig) byteCache {
	options := bigcache.DefaultConfig(24 * time.Hour)
	options.HardMaxCacheSize = int(max(cfg.limit>>20, 1))
	options.MaxEntriesInWindow, options.MaxEntrySize, options.Verbose = 0, 100, false // so that it takes memory as it fills
	if cfg.anySize {
		options.Shards = 4 // one cannot pass 4 GiB
	}
	c := must(bigcache.NewBigCache(options))
	return byteCache{
		get: func(_ []byte, key string) ([]byte, bool) {
			value, err := c.Get(key)
			return value, err == nil
		},
		set: func(key string, value []byte) bool {
			// It would empty a shard before it refused.
			return len(value) < options.HardMaxCacheSize<<20/options.Shards && c.Set(key, value) == nil
		},
		delete: func(key string) { _ = c.Delete(key) },
		len:    c.Len,
		close:  func() { _ = c.Close() },
	}
}

func openFreecache(cfg byteConfig) byteCache {
	c := freecache.NewCache(int(cfg.limit))
	return byteCache{
		get: func(dst []byte, key string) ([]byte, bool) {
			value, err := c.GetWithBuf(bytesOf(key), dst)
			return value, err == nil
		},
		set:    func(key string, value []byte) bool { return c.Set(bytesOf(key), value, 0) == nil },
		delete: func(key string) { c.Del(bytesOf(key)) },
		len:    func() int { return int(c.EntryCount()) },
		close:  func() {},
	}
}

func openFastcache(cfg byteConfig) byteCache {
	c := fastcache.New(int(cfg.limit))
	stats := func() (s fastcache.Stats) {
		c.UpdateStats(&s)
		return s
	}
	adapter := byteCache{
		get: func(dst []byte, key string) ([]byte, bool) { return c.HasGet(dst, bytesOf(key)) },
		set: func(key string, value []byte) bool {
			c.Set(bytesOf(key), value)
			return true
		},
		delete:  func(key string) { c.Del(bytesOf(key)) },
		len:     func() int { return int(stats().EntriesCount) },
		offHeap: func() int64 { return int64(stats().BytesSize) },
		close:   c.Reset,
	}
	if cfg.anySize {
		// Values of 64 KiB need calls of their own. The caller sizes dst to say which it expects.
		const big = 63 << 10
		get, set := adapter.get, adapter.set
		adapter.get = func(dst []byte, key string) ([]byte, bool) {
			if cap(dst) < big {
				return get(dst, key)
			}
			dst = c.GetBig(dst, bytesOf(key))
			return dst, len(dst) > 0
		}
		adapter.set = func(key string, value []byte) bool {
			if len(value) < big {
				return set(key, value)
			}
			c.SetBig(bytesOf(key), value)
			return true
		}
	}
	return adapter
}
