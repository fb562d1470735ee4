package linhash_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/flat/linhash"
)

func Example() {
	var table linhash.Table[string]
	table.Grow(1)
	*table.At(42) = "seen"
	table.Grow(100)
	fmt.Println(*table.At(42))
	// Output: seen
}

func TestEveryHashKeepsItsValueWhileTheTableGrows(t *testing.T) {
	const hashes = 256
	var table linhash.Table[[hashes]bool]
	table.Grow(1)
	for added := range uint32(hashes) {
		table.At(added)[added] = true
		table.Grow(int(added) + 2)
		for hash := range added + 1 {
			require.True(t, table.At(hash)[hash])
		}
	}
}

func TestNoBucketIsIdleOrHasTwiceTheMeanLoad(t *testing.T) {
	var table linhash.Table[int]
	table.Grow(100)
	for n := 100; n > 0; n-- {
		table.Shrink(n)
		loads := map[*int]int{}
		for hash := range uint32(1024) {
			loads[table.At(hash)]++
		}
		require.Len(t, loads, n)
		for _, load := range loads {
			require.Less(t, load, 2*1024/n+1)
		}
	}
}
