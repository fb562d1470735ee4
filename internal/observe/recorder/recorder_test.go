package recorder

import (
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/observe/recording"
)

func TestAFillThatComesTooLateStaysAWrite(t *testing.T) {
	var out []recording.Record
	f := newFills(time.Hour, func(r recording.Record) { out = append(out, r) })
	fill := recording.Record{Key: 1, Op: recording.Set, Size: 5, TTL: time.Minute}
	f.add(recording.Record{Key: 1, Missed: true})
	for range maxHeld {
		f.add(recording.Record{Key: 2})
	}
	f.add(fill)
	f.releaseAll()
	assert.Len(t, out, maxHeld+2)
	assert.Equal(t, recording.Record{Key: 1, Missed: true, TTL: time.Hour}, out[0])
	assert.Equal(t, fill, out[maxHeld+1])
}

func TestAWriteAfterADeletionIsNoFill(t *testing.T) {
	var ops []recording.Op
	f := newFills(0, func(r recording.Record) { ops = append(ops, r.Op) })
	f.add(recording.Record{Key: 1, Missed: true})
	f.add(recording.Record{Key: 1, Op: recording.Delete})
	f.add(recording.Record{Key: 1, Op: recording.Set})
	f.releaseAll()
	assert.Equal(t, []recording.Op{recording.Get, recording.Delete, recording.Set}, ops)
}

func Example() {
	r := Start(io.Discard, Config{Header: recording.Header{SampleRate: 1}, MaxBytes: 1 << 20, Finish: func() error { return nil }})
	r.Add(recording.Record{Key: 1, Missed: true})
	r.Add(recording.Record{Key: 1, Op: recording.Set})
	r.Stop()
	fmt.Println(r.Wait(), r.Progress().Requests)
	// Output: <nil> 1
}
