package main

import (
	"encoding/binary"
	"time"

	"github.com/allegro/bigcache"
	"github.com/coocood/freecache"
)

// byteCaches keep entries serialized in large arrays, which the garbage
// collector does not scan. They are sized in bytes, and are here given room for
// all their entries. Encoding makes their calls dearer than others', so only
// the gc section uses them.
var byteCaches = []string{"bigcache", "freecache"}

const valueBytes = 8

func openBigcache[K key](cfg config) cache[K] {
	options := bigcache.DefaultConfig(time.Hour)
	options.MaxEntriesInWindow = cfg.limit
	options.MaxEntrySize = roomPerEntry[K](22)
	options.Verbose = false
	c := must(bigcache.NewBigCache(options))
	return cache[K]{
		get:    func(k K) (uint64, bool) { return decodeValue(c.Get(string(encodeKey(k)))) },
		set:    func(k K, v uint64) bool { return c.Set(string(encodeKey(k)), encodeUint(v)) == nil },
		settle: func() {},
		len:    c.Len,
		close:  func() { c.Close() },
	}
}

func openFreecache[K key](cfg config) cache[K] {
	c := freecache.NewCache(cfg.limit * roomPerEntry[K](freecache.ENTRY_HDR_SIZE))
	return cache[K]{
		get:    func(k K) (uint64, bool) { return decodeValue(c.Get(encodeKey(k))) },
		set:    func(k K, v uint64) bool { return c.Set(encodeKey(k), encodeUint(v), 0) == nil },
		settle: func() {},
		len:    func() int { return int(c.EntryCount()) },
		close:  func() {},
	}
}

// roomPerEntry adds an eighth to an entry's size, because shards fill unevenly.
func roomPerEntry[K key](header int) int {
	return (header + len(encodeKey(keyOf[K](0))) + valueBytes) * 9 / 8
}

func encodeKey[K key](k K) []byte {
	if s, ok := any(k).(string); ok {
		return []byte(s)
	}
	return encodeUint(any(k).(uint64))
}

func encodeUint(v uint64) []byte {
	return binary.LittleEndian.AppendUint64(make([]byte, 0, valueBytes), v)
}

func decodeValue(b []byte, err error) (uint64, bool) {
	if err != nil {
		return 0, false
	}
	return binary.LittleEndian.Uint64(b), true
}
