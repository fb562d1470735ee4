package winnow_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow"
)

// stress is many goroutines making every call that does not load. Each value is
// written once, so a ledger can show that each is reported once.
type stress struct {
	t      *testing.T
	cache  *winnow.Cache[string, int]
	clock  *winnow.FakeClock // nil for the system's
	keys   int
	issued atomic.Int64
	ledger []atomic.Int32 // by value: +1 when stored, -1 when reported
}

type stressOptions = winnow.Options[string, int]

func TestStress(t *testing.T) {
	cost := func(_ string, value int) int64 { return int64(value % 11) }
	for name, test := range map[string]struct {
		options stressOptions
		keys    int
		hash    func(string) uint32
	}{
		"few keys":      {stressOptions{MaxEntries: 8}, 16, nil},
		"many keys":     {stressOptions{MaxEntries: 2000, TTL: time.Minute}, 5000, nil},
		"costs":         {stressOptions{MaxCost: 300, Cost: cost, TTL: time.Second, Sliding: true, Stats: true}, 200, nil},
		"wall clock":    {stressOptions{TTL: time.Second, WallClock: true, ClockResolution: time.Millisecond}, 200, nil},
		"constant hash": {stressOptions{MaxEntries: 500, TTL: time.Minute}, 1000, constantHash[string]},
		"system clock":  {stressOptions{MaxEntries: 500, TTL: 50 * time.Millisecond, Sliding: true}, 1000, nil},
	} {
		t.Run(name, func(t *testing.T) {
			// The bubble is there to wait for listeners that a timer has called.
			synctest.Test(t, func(t *testing.T) {
				const workers = 8
				each := 15_000
				if testing.Short() || test.hash != nil {
					each = 2500
				}
				s := &stress{t: t, keys: test.keys, ledger: make([]atomic.Int32, workers*each+1)}
				test.options.OnRemoval = s.onRemoval
				if name == "system clock" {
					s.cache = newCache(t, test.options)
				} else {
					s.cache, s.clock = newTimedCache(t, test.options)
				}
				s.cache.UseHash(test.hash)
				inParallel(workers, func(worker int) {
					random := rand.New(rand.NewPCG(1, uint64(worker)))
					for i := range each {
						if i%50 == 0 {
							time.Sleep(time.Millisecond) // wakes together with the cache's own timer
						}
						s.call(random, test.options)
					}
				})
				time.Sleep(time.Second)
				require.NoError(t, s.cache.Check())

				s.cache.Clear()
				for value := range s.ledger {
					if balance := s.ledger[value].Load(); balance != 0 {
						t.Fatalf("value %d was stored %d more times than it was reported", value, balance)
					}
				}
			})
		})
	}
}

// stressKey pads a number to as many as 59 bytes, so that keys are hashed and laid
// out in every way. Key 0 is empty.
func stressKey(number int) string { return fmt.Sprintf("%.*d", number*7%60, number) }

// A value is a serial number times the number of keys, plus its key's number.
func (s *stress) fresh(number int) int { return int(s.issued.Add(1))*s.keys + number }

func (s *stress) stored(value int, err error) {
	if err != nil && !errors.Is(err, winnow.ErrTooLarge) {
		s.t.Error(err)
	}
	s.ledger[value/s.keys].Add(1)
}

func (s *stress) onRemoval(key string, value int, _ winnow.Cause) {
	s.saw(key, value, true)
	s.ledger[value/s.keys].Add(-1)
}

func (s *stress) saw(key string, value int, ok bool) {
	if ok && stressKey(value%s.keys) != key {
		s.t.Errorf("key %q has a value of key %d", key, value%s.keys)
	}
}

func (s *stress) call(random *rand.Rand, options stressOptions) {
	c, number := s.cache, random.IntN(s.keys)
	key := stressKey(number)
	ttl := pick(random, 0, time.Millisecond, time.Second, time.Hour, winnow.Forever)
	switch n := random.IntN(100); {
	case n < 30:
		value, ok := c.Get(key)
		s.saw(key, value, ok)
	case n < 55:
		value := s.fresh(number)
		s.stored(value, c.SetWithTTL(key, value, ttl))
	case n < 65:
		value := s.fresh(number)
		s.stored(value, c.SetWith(key, value, winnow.EntryOptions{Tags: s.someTag(random), Provides: pick(random, nil, s.someTag(random))}))
	case n < 72:
		value := s.fresh(number)
		_, _, err := c.Compute(key, func(int, bool) (int, winnow.Action) { return value, winnow.Update })
		s.stored(value, err)
	case n < 80:
		c.Delete(key)
	case n < 87:
		_, err := c.SetTTL(key, ttl)
		assert.NoError(s.t, err)
	case n < 94:
		s.hold(key)
	case n < 99 && s.clock == nil:
		time.Sleep(time.Millisecond)
	case n < 99:
		d := time.Duration(random.Int64N(int64(20 * time.Millisecond)))
		if options.WallClock && n == 94 {
			d *= -4
		}
		s.clock.Advance(d)
	default:
		s.callOnAll(random, int64(options.MaxEntries)+options.MaxCost)
	}
}

func (s *stress) someTag(random *rand.Rand) []string {
	return []string{strconv.Itoa(random.IntN(s.keys / 4))}
}

func (s *stress) hold(key string) {
	value, release, ok := s.cache.Hold(key)
	defer release()
	if s.saw(key, value, ok); ok && value%s.keys%4 == 0 {
		time.Sleep(time.Millisecond) // long enough to be chosen for eviction
	}
}

func (s *stress) callOnAll(random *rand.Rand, limit int64) {
	c := s.cache
	switch n := random.IntN(100); {
	case n == 0:
		c.Clear()
	case n < 10:
		for key, value := range pick(random, c.All(), c.Hottest()) {
			s.saw(key, value, true)
		}
	case n < 30 && limit > 0:
		assert.NoError(s.t, c.Resize(limit/2+random.Int64N(limit)))
	case n < 50:
		c.Len()
	default:
		c.InvalidateTags(s.someTag(random)...)
	}
}
