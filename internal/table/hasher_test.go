package table

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/entry"
)

func TestEveryByteAndTheLengthOfAStringChangeItsHash(t *testing.T) {
	// Under two seeds, so that a chance collision cannot fail the test.
	a, b := newHasher[string](nil), newHasher[string](nil)
	seen := map[[2]uint32]string{}
	for n := range 40 {
		plain := strings.Repeat("x", n)
		keys := []string{plain}
		for i := range n {
			keys = append(keys, plain[:i]+"y"+plain[i+1:])
		}
		for _, key := range keys {
			hashes := [2]uint32{a.Hash(key), b.Hash(key)}
			assert.NotContains(t, seen, hashes, "%q collides with %q", key, seen[hashes])
			assert.Equal(t, hashes[0], a.Hash(("<" + key + ">")[1:n+1]), "a byte beside %q was read", key)
			seen[hashes] = key
		}
	}
}

func TestRegularKeysSpreadOverSegmentsAndBuckets(t *testing.T) {
	numbers, names := newHasher[uint64](nil), newHasher[string](nil)
	for name, hash := range map[string]func(uint64) uint32{
		"counting": numbers.Hash,
		"aligned":  func(i uint64) uint32 { return numbers.Hash(i << 12) },
		"high":     func(i uint64) uint32 { return numbers.Hash(i << 44) },
		"named":    func(i uint64) uint32 { return names.Hash(fmt.Sprintf("user:%07d:profile", i)) },
	} {
		const cells, each = 256, 256
		var top, bottom [cells]int
		for i := range uint64(cells * each) {
			top[hash(i)>>24]++
			bottom[hash(i)%cells]++
		}
		for i := range cells {
			assert.InDelta(t, each, top[i], each/2, name) // eight standard deviations
			assert.InDelta(t, each, bottom[i], each/2, name)
		}
	}
}

// Near twins that share a tag are told apart by the comparison alone.
func TestStringsThatDifferInOneByteAreDifferentKeys(t *testing.T) {
	for n := 1; n <= 40; n++ {
		for i := range n {
			var table Table[string, int]
			table.Init(nil)
			twin := func(b int) string {
				return strings.Repeat("x", i) + string([]byte{byte(b)}) + strings.Repeat("x", n-i-1)
			}
			for b := range 200 {
				var at Cursor[string, int]
				table.Lock(&at, table.Hash(twin(b)), twin(b))
				at.Store(entry.New(twin(b), b))
				at.Unlock()
			}
			for b := range 256 {
				if e, _ := table.Find(twin(b)); (e != nil) != (b < 200) || e != nil && e.Value != b {
					t.Fatalf("Find(%q) = %v", twin(b), e)
				}
			}
		}
	}
}
