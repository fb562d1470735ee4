// Package hash scrambles trace keys, the same way in every run with the same seed.
package hash

// Seeded returns an output of the SplitMix64 generator, at the state that key and seed give.
func Seeded(key, seed uint64) uint64 {
	x := key + (seed+1)*0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
