package logs

// Recent remembers a value for each of the keys of late, in fixed memory. A key is forgotten when
// another takes its slot.
type Recent[V comparable] struct {
	slots [1 << recentBits]struct {
		key   uint64
		value V
	}
}

const recentBits = 16

// slotOf mixes the key, which may be a small number.
func slotOf(key uint64) uint64 { return key * 0x9e3779b97f4a7c15 >> (64 - recentBits) }

// Get returns the zero value for a key that is not remembered.
func (r *Recent[V]) Get(key uint64) (value V) {
	if slot := &r.slots[slotOf(key)]; slot.key == key {
		return slot.value
	}
	return value
}

// Set remembers a value.
func (r *Recent[V]) Set(key uint64, value V) {
	slot := &r.slots[slotOf(key)]
	slot.key, slot.value = key, value
}
