package readlock

import (
	"fmt"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNoReaderSeesAWriteHalfDone(t *testing.T) {
	const workers, each = 6, 3000
	var l Lock
	var first, second int
	var group sync.WaitGroup
	for range workers {
		group.Go(func() {
			for range each {
				l.Lock()
				first++
				runtime.Gosched()
				second++
				l.Unlock()

				reading := l.Read()
				seen := first
				runtime.Gosched()
				assert.Equal(t, seen, second)
				reading.Done()
			}
		})
	}
	group.Wait()
	assert.Equal(t, workers*each, second)
}

func TestAsideGivesWayToWritersAndNotToReaders(t *testing.T) {
	var l Lock
	calls := 0
	l.Lock()
	l.TryAside(func() { t.Error("called beside a writer") })
	l.Unlock()

	defer l.Read().Done()
	l.TryAside(func() {
		l.Read().Done()
		calls++
	})
	assert.Equal(t, 1, calls)
}

func Example() {
	var l Lock
	l.Lock()
	value := 1
	l.Unlock()

	defer l.Read().Done()
	fmt.Println(value)
	// Output: 1
}
