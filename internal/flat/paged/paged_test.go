package paged_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/flat/paged"
)

func TestGrowthKeepsElementsAndWastesUnderAPage(t *testing.T) {
	const n = 20_000
	var a paged.Array[uint32]
	for i := range uint32(n) {
		a.Grow(int(i) + 1)
		require.Zero(t, *a.At(i))
		*a.At(i) = i
	}
	for i := range uint32(n) {
		require.Equal(t, i, *a.At(i))
	}
	require.Less(t, a.Len(), n+4096)
}

func Example() {
	var names paged.Array[string]
	names.Grow(3)
	*names.At(2) = "third"
	fmt.Println(*names.At(2))
	// Output: third
}
