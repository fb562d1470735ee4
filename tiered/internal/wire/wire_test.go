package wire

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/redistest"
)

func Example() {
	p := NewPartition("winnow", "users", PartitionOf("7", 1))
	absent := Entry{NotFound: true, LoadTime: 3 * time.Microsecond, Format: "key/1 json/1", Tags: []string{"team"}}
	fmt.Printf("%s\n%q\n", p.Entry("7"), absent.Append(nil, "epoch 12 c0ffee", []string{TagMark("users", "team")}))
	// Output:
	// winnow:1:{460}:e:5:users:7
	// "epoch 12 c0ffee 0 7594\n\x01\x00\x03\x00\x01\x04team\fkey/1 json/1"
}

func TestPartitionsSpreadOverAnyCluster(t *testing.T) {
	s := redistest.Start(t, "--cluster-enabled", "yes")
	var slots []int64
	for i := range MaxPartitions {
		p := NewPartition("prefix", "{namespace}", i)
		slot := s.Admin.ClusterKeySlot(context.Background(), p.Meta).Val()
		for _, key := range []string{p.Log, p.Entry("{key}"), p.Lease("}"), p.Bell("1")} {
			require.Equal(t, slot, s.Admin.ClusterKeySlot(context.Background(), key).Val())
		}
		slots = append(slots, slot)
	}
	for _, n := range []int{2, 8, 64, MaxPartitions} {
		nodes := make(map[int64]bool)
		for _, slot := range slots[:n] {
			nodes[slot*int64(n)/clusterSlots] = true
		}
		assert.Len(t, nodes, n)
	}
}

func FuzzParse(f *testing.F) {
	whole := Entry{
		Grace: time.Minute, RefreshLead: time.Second, LoadTime: time.Millisecond, Cost: 1 << 40,
		Format: "f", Tags: []string{"", "a\nb c"}, Value: []byte("\nv"),
	}
	stored := string(whole.Append(nil, "e 1 ab", nil))
	parsed, err := Parse(stored)
	require.NoError(f, err)
	require.Equal(f, whole, parsed)
	require.Equal(f, "ab", Token(stored))
	for i := range len(stored) - len(whole.Value) {
		_, err := Parse(stored[:i])
		require.ErrorIs(f, err, ErrMalformed)
	}

	f.Add(stored)
	f.Add("e 1 ab 99999999999999999999 \n\x00\x00\x00\x00\x00\x00")
	f.Add("e 1 ab 0 \n\x00\x00\x00\x00\xff\xff\xff\xff\x0f")
	f.Fuzz(func(t *testing.T, stored string) {
		if e, err := Parse(stored); err == nil {
			again, err := Parse(string(e.Append(nil, "e 1 ab", nil)))
			require.NoError(t, err)
			assert.Equal(t, e, again)
		}
	})
}
