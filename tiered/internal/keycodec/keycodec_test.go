package keycodec

import (
	"flag"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// TestMain fixes the seed. Pass -rapid.seed=0 for a random one.
func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

func Example() {
	type key struct {
		Tenant string
		ID     int
	}
	keys, _ := New[key]()
	name, _ := keys.Append(nil, key{"a,b", 7})
	fmt.Println(string(name))
	// Output: 3:a,b,7
}

// name also checks that the key comes back.
func name[K comparable](t require.TestingT, key K) string {
	keys, err := New[K]()
	require.NoError(t, err)
	data, err := keys.Append(nil, key)
	require.NoError(t, err)
	back, err := keys.Decode(data)
	require.NoError(t, err)
	require.True(t, back == key, "%v came back as %v", key, back)
	return string(data)
}

type compound struct {
	a, b  string
	_     *int
	small int8
	pair  [2]uint64
	inner struct {
		on    bool
		ratio float32
	}
}

func TestNamesAreFixed(t *testing.T) {
	type id string
	assert.Equal(t, "a,\xff", name(t, id("a,\xff")))
	assert.Equal(t, "-9223372036854775808", name(t, int64(math.MinInt64)))
	assert.Equal(t, "1e+21", name(t, 1e21))
	assert.Equal(t, "0", name(t, math.Copysign(0, -1)))
	assert.Equal(t, "+Inf", name(t, math.Inf(1)))
	assert.Equal(t, "1,2,255", name(t, [3]byte{1, 2, 255}))
	assert.Equal(t, "0:,2::,,-1,0,18446744073709551615,false,0", name(t, compound{b: ":,", small: -1, pair: [2]uint64{0, math.MaxUint64}}))
	assert.Empty(t, name(t, struct{}{}))
}

func TestEveryKeyComesBack(t *testing.T) {
	text := rapid.StringOf(rapid.RuneFrom([]rune("01:,é")))
	rapid.Check(t, func(t *rapid.T) {
		key := compound{a: text.Draw(t, "a"), b: text.Draw(t, "b"), small: rapid.Int8().Draw(t, "small")}
		key.pair[1], key.inner.on, key.inner.ratio = rapid.Uint64().Draw(t, "n"), rapid.Bool().Draw(t, "on"), rapid.Float32().Draw(t, "ratio")
		name(t, key)
	})
}

func refusal[K comparable]() error {
	_, err := New[K]()
	return err
}

func TestRefusals(t *testing.T) {
	require.ErrorContains(t, refusal[*int](), "*int is of kind ptr")
	require.ErrorContains(t, refusal[any](), "is of kind interface")
	require.ErrorContains(t, refusal[[2]chan int](), "[i] is of kind chan")
	require.ErrorContains(t, refusal[time.Time](), "time.Time.loc is of kind ptr")

	_, err := keys[[1]float64]{}.Append(nil, [1]float64{math.NaN()})
	require.ErrorContains(t, err, "NaN")
	type pair struct {
		S string
		N int8
	}
	for _, bad := range []string{"", "1:a", "1:a,x", "1:a,128", "1:a,1,2", "9:a,1", "-1:a,1"} {
		_, err := keys[pair]{}.Decode([]byte(bad))
		assert.ErrorIs(t, err, errMalformed, bad)
	}
}
