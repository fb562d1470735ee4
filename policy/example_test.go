package policy_test

import (
	"fmt"
	"hash/crc32"
	"log"
	"strings"

	"github.com/winnow/winnow/policy"
)

// A cache of three entries keeps its popular keys through a scan.
func Example() {
	p, err := policy.New(policy.Options{Capacity: 3})
	if err != nil {
		log.Fatal(err)
	}
	slots := map[string]policy.Slot{}
	keys := make([]string, 4) // by slot, with one spare for the newcomer
	free := []policy.Slot{0, 1, 2, 3}

	for key := range strings.FieldsSeq("a b c a b d a b e f g h i j") {
		if slot, ok := slots[key]; ok {
			p.Hit(slot)
			continue
		}
		slot := free[0]
		free, slots[key], keys[slot] = free[1:], slot, key
		p.Add(slot, crc32.ChecksumIEEE([]byte(key)), 1)
		for victim, ok := p.Evict(); ok; victim, ok = p.Evict() {
			delete(slots, keys[victim.Slot])
			free = append(free, victim.Slot)
		}
	}

	for slot := range p.Hottest() {
		fmt.Println(keys[slot])
	}
	// Output:
	// b
	// j
	// a
}
