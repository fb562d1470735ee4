package recorder

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/winnow/winnow/internal/observe/recording"
)

func hit(key uint64) Call  { return Call{Record: recording.Record{Key: key}} }
func miss(key uint64) Call { return Call{Record: recording.Record{Key: key, Missed: true}} }
func set(key uint64) Call  { return Call{Record: recording.Record{Key: key, Op: recording.Set}} }

func released(config Config, calls ...Call) (out []recording.Record) {
	b := newBacklog(config, func(r recording.Record) { out = append(out, r) })
	for _, c := range calls {
		b.add(c)
	}
	b.releaseAll()
	return out
}

func TestAFillThatComesTooLateStaysAWrite(t *testing.T) {
	calls := []Call{{Record: miss(1).Record, Loading: true}}
	for range maxHeld {
		calls = append(calls, hit(2))
	}
	out := released(Config{DefaultTTL: time.Hour}, append(calls, set(1), hit(1))...)
	assert.Equal(t, recording.Record{Key: 1, Missed: true, NoFill: true, TTL: time.Hour}, out[0])
	assert.Equal(t, []recording.Record{set(1).Record, {Key: 1}}, out[maxHeld+1:], "the key is still one that is filled")
}

func TestAWriteAfterADeletionIsNoFill(t *testing.T) {
	deletion := Call{Record: recording.Record{Key: 1, Op: recording.Delete}}
	assert.Equal(t, []recording.Record{{Key: 1, Missed: true, NoFill: true}, deletion.Record, set(1).Record},
		released(Config{}, miss(1), deletion, set(1)))
}

func TestAHitOfAWrittenKeyIsFilledOnlyThroughALoadingCall(t *testing.T) {
	assert.Equal(t, []recording.Record{set(7).Record, {Key: 7, NoFill: true}, {Key: 7}},
		released(Config{}, set(7), hit(7), Call{Record: hit(7).Record, Loading: true}))
}

func TestTheFirstHitOfAnOldEntryStandsInForItsWrite(t *testing.T) {
	config := Config{Header: recording.Header{SampleRate: 1, Cache: recording.Cache{Entries: 1}}}
	assert.Equal(t, []recording.Record{set(1).Record, {Key: 1, NoFill: true}, {Key: 2}, {Key: 2, NoFill: true}, {Key: 3, NoFill: true}},
		released(config, set(1), hit(1), hit(2), hit(2), hit(3)))
}

func TestALoadTimeGoesToTheMissThatIsFilledAndToLaterHits(t *testing.T) {
	loading, fill := Call{Record: miss(1).Record, Loading: true}, set(1)
	fill.LoadTime = time.Second
	assert.Equal(t, []recording.Record{{Key: 1, Missed: true, NoFill: true}, {Key: 1, Missed: true, LoadTime: time.Second}, {Key: 1, LoadTime: time.Second}},
		released(Config{}, loading, loading, fill, hit(1)))
}
