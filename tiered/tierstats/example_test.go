package tierstats_test

import (
	"fmt"

	"github.com/winnow/winnow/tiered/tierstats"
)

func Example() {
	stats := tierstats.Stats{Redis: tierstats.Redis{Hits: 30, Misses: 10}} // as from a cache's Stats method
	fmt.Println(stats.Redis.HitRatio())
	// Output: 0.75
}
