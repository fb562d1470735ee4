package fills_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/observe/fills"
)

func TestRareFillsAmongAbsentKeysStillCount(t *testing.T) {
	j, absent := fills.New(1<<12), uint64(1<<20)
	for key := uint64(1); key <= 1000; key++ {
		for range 99 {
			absent++
			j.Miss(absent, false)
		}
		j.Miss(key, false)
		assert.True(t, j.Write(key))
		j.Hit(key)
	}
	assert.True(t, j.WouldFill(1000))
}

func TestAWrittenKeyIsFilledOnceOthersLikeItWere(t *testing.T) {
	j := fills.New(64)
	j.Write(1)
	for other := uint64(2); other < 20; other++ {
		if other < 5 {
			assert.False(t, j.WouldFill(1), "a few could be flukes")
		}
		j.Write(other)
		j.Miss(other, false)
		j.Write(other)
	}
	assert.True(t, j.WouldFill(1))
}

func TestAServiceThatChangesIsJudgedByItsPresent(t *testing.T) {
	j, key := fills.New(64), uint64(0)
	serve := func(keys int, filling bool) {
		for range keys {
			key++
			j.Write(key)
			if j.Miss(key, false); filling {
				j.Write(key)
			}
		}
		key++
		j.Write(key)
	}
	serve(2_000_000, true)
	assert.True(t, j.WouldFill(key))
	serve(500_000, false)
	assert.False(t, j.WouldFill(key))
}
