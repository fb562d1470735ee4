package footprint

import (
	"context"
	"database/sql"
	"net/http"
	"net/netip"
	"os"
	"reflect"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unique"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func measure[T any](value T) (bytes int64, doubts []Doubt) {
	return NewMeter[T](func(d Doubt) { doubts = append(doubts, d) }).Measure(&value, 0, 1<<30), doubts
}

func sure[T any](t *testing.T, value T) int64 {
	t.Helper()
	bytes, doubts := measure(value)
	assert.Empty(t, doubts)
	return bytes
}

func doubted[T any](t *testing.T, problem Problem, value T) int64 {
	t.Helper()
	bytes, doubts := measure(value)
	require.Len(t, doubts, 1)
	assert.Equal(t, problem, doubts[0].Problem)
	return bytes
}

type node struct {
	next *node
	_    [48]byte
}

func TestCyclesEnd(t *testing.T) {
	ring := &node{next: &node{}}
	ring.next.next = ring
	assert.EqualValues(t, 128, sure(t, ring))

	slice := make([]any, 4)
	slice[0] = slice
	assert.InDelta(t, 64+24, sure(t, slice), 44)

	m := map[string]any{}
	m["self"] = m
	assert.Less(t, sure(t, m), int64(400))

	type tree []tree
	branches := make(tree, 2)
	branches[0], branches[1] = branches, branches[1:]
	assert.LessOrEqual(t, sure(t, branches), int64(48))

	type loop *loop
	var l loop
	l = &l
	assert.LessOrEqual(t, sure(t, l), int64(8))
}

func TestMemoryThatAValueReachesTwiceCountsOnce(t *testing.T) {
	buffer, text := make([]byte, 4096), strings.Repeat("x", 4096)
	assert.EqualValues(t, 4096, sure(t, [3][]byte{buffer[100:200], buffer[:100], buffer[2000:]}))
	assert.EqualValues(t, 4096, sure(t, [2]string{text, text}))
}

var settings = struct{ table []byte }{make([]byte, 1<<20)}

func TestWhatBelongsToTheProgramIsFree(t *testing.T) {
	assert.Zero(t, sure(t, "a literal"))
	assert.Zero(t, sure(t, &settings))
	assert.Zero(t, sure(t, time.Now().In(time.FixedZone("somewhere", 1234))))
	assert.Zero(t, sure(t, reflect.SliceOf(reflect.ArrayOf(77, reflect.TypeFor[node]()))))
	assert.Zero(t, sure(t, unique.Make(strings.Repeat("x", 100))))
	assert.Zero(t, sure(t, netip.MustParseAddr("fe80::1%eth0")))
	assert.Zero(t, sure(t, strings.ToUpper))
	assert.Zero(t, sure(t, context.Background()))
	assert.Zero(t, sure(t, struct {
		table []byte `winnow:"shared"`
	}{make([]byte, 1000)}))
}

func TestHandlesAreNotFollowed(t *testing.T) {
	large := make([]byte, 1<<20)
	file, err := os.Open(os.DevNull)
	require.NoError(t, err)
	defer file.Close()
	type key struct{}
	for _, bytes := range []int64{
		doubted(t, Guarded, new(sql.DB)),
		doubted(t, Guarded, &http.Client{Transport: &http.Transport{}}),
		doubted(t, Guarded, file),
		doubted(t, Opaque, context.WithValue(t.Context(), key{}, large)),
		doubted(t, Opaque, func() int { return len(large) + int(large[0]) }),
		doubted(t, Opaque, make(chan []byte, 1)),
		doubted(t, Opaque, new(sync.Map)),
	} {
		assert.Less(t, bytes, int64(1024))
	}
}

// The race detector is the judge of this test.
func TestDoesNotRaceWithValuesThatGuardThemselves(t *testing.T) {
	type base struct{ mu sync.RWMutex }
	type locked struct {
		base
		items map[int]string
	}
	type lockedByPointer struct {
		mu    *sync.Mutex
		items map[int]string
	}
	type future struct {
		done   chan struct{}
		result []byte
	}
	type swapped struct {
		hits    atomic.Int64
		current atomic.Pointer[[]byte]
		boxed   atomic.Value
		body    []byte
	}
	a, b := &locked{items: map[int]string{}}, lockedByPointer{new(sync.Mutex), map[int]string{}}
	c, d := &future{done: make(chan struct{})}, &swapped{body: make([]byte, 4096)}
	var writer sync.WaitGroup
	writer.Go(func() {
		for i := range 1000 {
			a.mu.Lock()
			a.items[i] = "x"
			a.mu.Unlock()
			b.mu.Lock()
			b.items[i] = "x"
			b.mu.Unlock()
			d.hits.Add(1)
			content := make([]byte, 1024)
			d.current.Store(&content)
			d.boxed.Store(make([]byte, 2048))
		}
		c.result = make([]byte, 10)
		close(c.done)
	})
	for range 200 {
		doubted(t, Guarded, a)
		doubted(t, Guarded, b)
		doubted[any](t, Guarded, c)
		sure(t, d)
	}
	writer.Wait()
	assert.InDelta(t, 4096+1024+2048, sure(t, d), 128)
}

func TestALockWithNothingBehindItIsNoDoubt(t *testing.T) {
	type counter struct {
		sync.Mutex
		N  int64
		At time.Time
	}
	assert.InDelta(t, 40, sure(t, new(counter)), 8)
	type marked struct {
		_    [0]sync.Mutex // as in a protobuf message
		body []byte
	}
	assert.EqualValues(t, 1024, sure(t, marked{body: make([]byte, 1024)}))
}

func TestASmallPartOfALargeArrayIsDoubted(t *testing.T) {
	assert.EqualValues(t, 1<<20, doubted(t, Slack, make([]byte, 1<<20)[:100]))
}

func TestTheWalkIsBounded(t *testing.T) {
	type link struct{ next *link }
	var list *link
	for range maxObjects {
		list = &link{list}
	}
	assert.EqualValues(t, 8*maxObjects, sure(t, list))
	assert.EqualValues(t, TooLarge, doubted(t, Endless, &link{list}))

	var doubts []Doubt
	meter := NewMeter[*link](func(d Doubt) { doubts = append(doubts, d) })
	assert.EqualValues(t, TooLarge, meter.Measure(&list, 0, 1000))
	require.Len(t, doubts, 1)
	assert.Equal(t, Oversize, doubts[0].Problem)
}

func TestSharingBetweenEntriesIsDoubtedOnce(t *testing.T) {
	type catalog struct{ names []string }
	type order struct {
		note    []byte
		catalog *catalog
	}
	newCatalog := func() *catalog {
		c := &catalog{}
		for range 200 {
			c.names = append(c.names, strings.Repeat("n", 100))
		}
		return c
	}
	run := func(owner func(i int) uint32, catalog func() *catalog) (doubts []Doubt) {
		meter := NewMeter[order](func(d Doubt) { doubts = append(doubts, d) })
		orders := make([]order, 200)
		for i := range orders {
			orders[i] = order{make([]byte, 10+i), catalog()}
			meter.Measure(&orders[i], owner(i), TooLarge)
		}
		return doubts
	}
	one := newCatalog()
	shared := func() *catalog { return one }
	manyKeys := func(i int) uint32 { return hashOf(uintptr(i)) }

	doubts := run(manyKeys, shared)
	require.Len(t, doubts, 1)
	assert.Equal(t, Repeated, doubts[0].Problem)
	assert.Empty(t, run(manyKeys, newCatalog))
	assert.Empty(t, run(func(int) uint32 { return 7 }, shared), "one key, written again and again")
}

func TestAPointerInAKeyIsNotFollowed(t *testing.T) {
	type key struct {
		name  string
		owner *node
	}
	assert.EqualValues(t, 112, NewKeyMeter[key](nil).Measure(&key{strings.Repeat("k", 100), &node{}}, 0, TooLarge))
}
