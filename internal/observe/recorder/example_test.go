package recorder_test

import (
	"fmt"
	"io"

	"github.com/winnow/winnow/internal/observe/recorder"
	"github.com/winnow/winnow/internal/observe/recording"
)

// A miss and the write that fills it are one request.
func Example() {
	r := recorder.Start(io.Discard, recorder.Config{
		Header: recording.Header{SampleRate: 1}, MaxBytes: 1 << 20, Finish: func() error { return nil },
	})
	r.Add(recorder.Call{Record: recording.Record{Key: 7, Op: recording.Get, Missed: true}})
	r.Add(recorder.Call{Record: recording.Record{Key: 7, Op: recording.Set}})
	r.Stop()
	fmt.Println(r.Wait(), r.Progress().Requests)
	// Output: <nil> 1
}
