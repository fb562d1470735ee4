package upkeep

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/winnow/winnow/internal/clock"
	"github.com/winnow/winnow/internal/contents"
	"github.com/winnow/winnow/internal/entry"
	"github.com/winnow/winnow/internal/table"
)

func TestAWriterWhoPausesInTheTopSlotDoesNotKeepSlotsFromBeingReused(t *testing.T) {
	const entries = 1000
	u, write := newUpkeep(entries)
	remove := func(key int) contents.Task[int, int] {
		var at table.Cursor[int, int]
		u.contents.Lock(&at, key)
		defer at.Unlock()
		change, _ := u.contents.Put(&at, nil, entry.Deleted, nil)
		return change.Task
	}
	for key := range entries {
		write(key)
	}
	for key := range entries - 10 {
		u.Submit(remove(key), nil)
	}
	paused := remove(entries - 1)
	u.Shrink()
	u.Submit(paused, nil)
	assert.NotEqual(t, clock.Forever, u.alarmAt, "it is to try again")

	for key := entries; key < 20*entries; key++ {
		write(key)
	}
	assert.LessOrEqual(t, u.Innards().Slots, entries+1)
	require.NoError(t, u.Check())
}
