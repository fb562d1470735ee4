package main

import (
	"math"
	"math/rand/v2"
	"strconv"
)

const zipfExponent = 0.99

// keyOf returns the key with the given rank in popularity: a number that looks
// random, or that number in a new string of 20 bytes.
func keyOf[K key](rank uint64) (k K) {
	n := rank * 0x9e3779b97f4a7c15 // Both steps are one to one.
	n ^= n >> 32
	switch k := any(&k).(type) {
	case *uint64:
		*k = n
	case *string:
		text := []byte("key:0000000000000000")
		digits := strconv.AppendUint(make([]byte, 0, 16), n, 16)
		copy(text[len(text)-len(digits):], digits)
		*k = string(text)
	}
	return k
}

// firstKeys returns the keys of the first n ranks.
func firstKeys[K key](n int) []K {
	keys := make([]K, n)
	for rank := range keys {
		keys[rank] = keyOf[K](uint64(rank))
	}
	return keys
}

// zipfKeys draws requests for n keys, the same in every run. Strings share no
// memory with those that fill stores, so a cache has to compare their bytes.
func zipfKeys[K key](n, requests int) []K {
	// Requests for a popular key share one string, to leave the CPU's caches to
	// the contender.
	shared, nextRank := firstKeys[K](min(n, 1<<17)), zipf(n)
	keys := make([]K, requests)
	for i := range keys {
		if rank := nextRank(); rank < len(shared) {
			keys[i] = shared[rank]
		} else {
			keys[i] = keyOf[K](uint64(rank))
		}
	}
	return keys
}

// zipf returns a source of ranks in [0, n). It samples by rejection-inversion
// (Hörmann and Derflinger, 1996), since rand.Zipf needs an exponent above 1.
func zipf(n int) func() int {
	const rest = 1 - zipfExponent
	weight := func(k float64) float64 { return math.Pow(k, -zipfExponent) }
	area := func(x float64) float64 { return math.Pow(x, rest) / rest }
	inverse := func(a float64) float64 { return math.Exp(math.Log(a*rest) / rest) }

	lo, hi := area(1.5)-weight(1), area(float64(n)+0.5)
	surelyInside := 2 - inverse(area(2.5)-weight(2))
	random := rand.New(rand.NewPCG(1, 2))
	return func() int {
		for {
			a := lo + random.Float64()*(hi-lo)
			x := inverse(a)
			k := min(max(math.Round(x), 1), float64(n))
			if k-x <= surelyInside || a >= area(k+0.5)-weight(k) {
				return int(k) - 1
			}
		}
	}
}
