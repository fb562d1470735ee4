package simulator

import "github.com/winnow/winnow/traces"

// census is what a first pass learns of a trace's keys.
type census struct {
	keys, bytes int64 // a key counts at its largest size
	largest     uint32
	resized     bool // a key had two sizes
	plain       bool // only reads that are filled and counted, with no TTL
}

func (c *census) count(sizes map[uint64]uint32, requests []traces.Request) {
	for i := range requests {
		r := &requests[i]
		c.plain = c.plain && r.Op == traces.Get && r.TTL == 0 && !r.NoFill && !r.Uncounted
		if r.Op == traces.Delete || r.NoFill {
			continue
		}
		size, seen := sizes[r.Key]
		c.resized = c.resized || seen && size != r.Size
		if !seen || r.Size > size {
			sizes[r.Key] = r.Size
			c.bytes += int64(r.Size - size)
			c.largest = max(c.largest, r.Size)
		}
	}
	c.keys = int64(len(sizes))
}

// curveIsExact reports whether an lruCurve would count as an LRU cache of that capacity does.
func (c *census) curveIsExact(capacity int64, byBytes bool) bool {
	return c != nil && c.plain && (!byBytes || !c.resized && int64(c.largest) <= capacity)
}
