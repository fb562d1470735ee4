package policy

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// BenchmarkEvict times a request, with an array in place of the cache's table.
func BenchmarkEvict(b *testing.B) {
	const capacity, keys = 50_000, 2_000_000
	p, err := New(Options{Capacity: capacity})
	require.NoError(b, err)
	requests, hash := zipfKeys(1<<22, keys), seeded(1)
	slots := make([]Slot, keys+1) // slot 0 stands for a miss
	owners, stamps := make([]int32, capacity+2), make([]Epoch, capacity+2)
	free, i := Slot(1), 0
	for b.Loop() {
		key := requests[i%(1<<22)]
		i++
		if s := slots[key]; s != 0 {
			if stamps[s] != p.Epoch() {
				stamps[s] = p.Epoch()
				p.Hit(s)
			}
			continue
		}
		slots[key], owners[free], stamps[free] = free, int32(key), 0
		p.Add(free, hash(key), 1)
		free++
		for v, ok := p.Evict(); ok; v, ok = p.Evict() {
			slots[owners[v.Slot]], free = 0, v.Slot
		}
	}
}
